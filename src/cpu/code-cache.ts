import { ARENA, VIEW_BYTES } from '../chip/arena.js';
import { unbankedAlias } from '../chip/banks.js';
import { FMAP, MEMCTR, type Memory } from '../chip/memory.js';
import { decode, type Instruction, isJump, isReturn } from './decode.js';
import { fuseIdioms, LONGEST_IDIOM_BYTES } from './idioms.js';
import { DISPATCH_MASK, packInstruction } from './instruction-word.js';

const LONGEST_INSTRUCTION = 3;
/** How many instructions in a row are decoded at a time. */
const LOOK_AHEAD = 32;

/**
 * Decoded instructions by program counter, one view for each mapping of CODE. An instruction with a breakpoint, or
 * one in SRAM, is never kept. So the fast loop leaves there, and needs no check of its own for either.
 */
export class CodeCache {
  private readonly views: (Int32Array | undefined)[] = [];
  private readonly breakpoints = new Set<number>();
  private hardwareBreakpoints: readonly number[] = [];
  private flashVersion = -1;

  constructor(private readonly memory: Memory) {}

  /** The view for the present FMAP and XMAP. */
  get view(): Int32Array {
    const { cells, flashVersion, arena } = this.memory;
    if (flashVersion !== this.flashVersion) {
      this.flashVersion = flashVersion;
      for (const view of this.views) view?.fill(0);
    }
    const mapping = cells[FMAP.cell] | (cells[MEMCTR.cell] & MEMCTR.XMAP.mask);
    return (this.views[mapping] ??= new Int32Array(arena.buffer, ARENA.views + mapping * VIEW_BYTES, 0x10000));
  }

  wordAt(pc: number): number {
    const { view } = this;
    if ((view[pc] & DISPATCH_MASK) !== 0) return view[pc];
    if (!this.canKeep(pc)) return packInstruction(this.decodeAt(pc));
    const run = this.decodeRun(pc);
    fuseIdioms(run.map(packInstruction)).forEach((word, index) => {
      if ((view[run[index].address] & DISPATCH_MASK) === 0) view[run[index].address] = word;
    });
    return view[pc];
  }

  addBreakpoint(codeAddress: number): void {
    this.breakpoints.add(codeAddress);
    this.forget(codeAddress);
  }

  /** The program counters, in any bank, at which the debug interface may halt the CPU. */
  setHardwareBreakpoints(pcs: readonly number[]): void {
    this.hardwareBreakpoints = pcs;
    for (const pc of pcs) this.forget(pc);
  }

  removeBreakpoint(codeAddress: number): void {
    this.breakpoints.delete(codeAddress);
  }

  hasBreakpointAt(pc: number): boolean {
    if (this.breakpoints.size === 0) return false;
    const address = this.memory.codeAddressOf(pc);
    return this.breakpoints.has(address) || this.breakpoints.has(unbankedAlias(address));
  }

  /** Idioms that would run across it go too. The operands stay, because earlier idioms still read them. */
  private forget(pc: number): void {
    for (const view of this.views) {
      for (let back = 0; view && back < LONGEST_IDIOM_BYTES; back++) view[(pc - back) & 0xffff] &= ~DISPATCH_MASK;
    }
  }

  private canKeep(pc: number): boolean {
    const { memory } = this;
    if (this.hardwareBreakpoints.includes(pc)) return false;
    return !memory.isSramCode(pc) && !memory.isSramCode(pc + LONGEST_INSTRUCTION - 1) && !this.hasBreakpointAt(pc);
  }

  private decodeAt(pc: number): Instruction {
    return decode((address) => this.memory.peek(this.memory.locateCode(address)), pc);
  }

  private decodeRun(start: number): Instruction[] {
    const run: Instruction[] = [];
    for (let pc = start; run.length < LOOK_AHEAD && this.canKeep(pc);) {
      const instruction = this.decodeAt(pc);
      run.push(instruction);
      if (isJump(instruction) || isReturn(instruction)) break;
      pc = (pc + instruction.form.length) & 0xffff;
    }
    return run;
  }
}
