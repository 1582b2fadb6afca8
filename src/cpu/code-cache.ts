import { ARENA, VIEW_BYTES } from '../core/arena.js';
import { BANK_SIZE, unbankedAlias } from '../core/banks.js';
import type { FlashCache } from '../core/flash-cache.js';
import { FMAP, MEMCTR, type Memory } from '../core/memory.js';
import { SP } from './core-registers.js';
import { formOf, packInstruction } from './instruction-word.js';
import { LONGEST_IDIOM, type StackUse, stackUseOf } from './stack-uses.js';

const LONGEST_INSTRUCTION = 3;
/** How many bytes in a row are decoded at a time. */
const LOOK_AHEAD = 0x80;

/**
 * Earlier words go too, whose operands or idiom may lie in the range. A word that was never decoded is not written, so its
 * page of the arena still costs no memory.
 */
function forgetInView(view: Int32Array, start: number, end: number): void {
  for (let pc = start - LONGEST_IDIOM + 1; pc < end; pc++) {
    if (view[pc & 0xffff] !== 0) view[pc & 0xffff] = 0;
  }
}

/**
 * Decoded instructions by program counter, one view for each mapping of CODE and mode of the flash cache. An instruction
 * with a breakpoint, one in SRAM, and one that may switch tasks are never kept. So the fast loop leaves there, and needs
 * no check of its own.
 */
export class CodeCache {
  /** Told of each program counter at which the CPU may now have to stop. */
  readonly trapListeners = new Set<(pc: number) => void>();
  private readonly views: (Int32Array | undefined)[] = [];
  private readonly breakpoints = new Set<number>();
  private readonly bytes = new Uint8Array(LONGEST_INSTRUCTION);
  private hardwareBreakpoints: readonly number[] = [];

  constructor(
    private readonly memory: Memory,
    private readonly flashCache: FlashCache,
  ) {
    memory.flashListeners.add((start, end) => this.forgetFlash(start, end));
  }

  /** The view for the present FMAP, XMAP and FCTL.CM. */
  get view(): Int32Array {
    const { cells, arena } = this.memory;
    const mapping = cells[FMAP.cell] | (cells[MEMCTR.cell] & MEMCTR.XMAP.mask) | (this.flashCache.mode << 4);
    return (this.views[mapping] ??= new Int32Array(arena.buffer, ARENA.views + mapping * VIEW_BYTES, 0x10000));
  }

  /** The program counters at which the CPU may have to stop, in one bank or another. */
  get traps(): number[] {
    return [...this.breakpoints, ...this.hardwareBreakpoints].map((address) => address & 0xffff);
  }

  wordAt(pc: number): number {
    const { view } = this;
    if (view[pc] !== 0) return view[pc];
    if (!this.canKeep(pc)) return this.pack(pc);
    view[pc] = this.pack(pc);
    this.decodeRun(view, pc);
    return view[pc];
  }

  stackUseAt(pc: number): StackUse | undefined {
    return this.view[pc] === 0 ? stackUseOf((distance) => this.byteAt(pc + distance)) : undefined;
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

  private forget(pc: number): void {
    for (const view of this.views) if (view) forgetInView(view, pc, pc + 1);
    for (const listener of this.trapListeners) listener(pc & 0xffff);
  }

  private forgetFlash(start: number, end: number): void {
    this.views.forEach((view, mapping) => {
      if (!view) return;
      if (start < BANK_SIZE) forgetInView(view, start, Math.min(end, BANK_SIZE));
      const bankStart = (mapping & FMAP.MAP.mask) * BANK_SIZE;
      const [from, to] = [Math.max(start - bankStart, 0), Math.min(end - bankStart, BANK_SIZE)];
      if (from < to) forgetInView(view, BANK_SIZE + from, BANK_SIZE + to);
    });
  }

  private canKeep(pc: number): boolean {
    const { memory } = this;
    if (memory.isSramCode(pc) || memory.isSramCode(pc + LONGEST_INSTRUCTION - 1)) return false;
    return !this.hardwareBreakpoints.includes(pc) && !this.hasBreakpointAt(pc) && !this.stackUseAt(pc);
  }

  private byteAt(pc: number): number {
    return this.memory.peek(this.memory.locateCode(pc & 0xffff));
  }

  private pack(pc: number): number {
    const { bytes } = this;
    for (let index = 0; index < LONGEST_INSTRUCTION; index++) bytes[index] = this.byteAt(pc + index);
    return packInstruction(bytes, 0, pc, this.flashCache.mode);
  }

  /** Decodes on from the instruction at `start`, within its bank of flash. */
  private decodeRun(view: Int32Array, start: number): void {
    const { memory } = this;
    let pc = start + formOf(view[start]).length;
    const end = Math.min(pc + LOOK_AHEAD, (start | (BANK_SIZE - 1)) - LONGEST_INSTRUCTION);
    const toLocation = memory.locateCode(start) - start;
    if (memory.flashOffsetAt(start + toLocation) < 0) return;
    const hasTraps = this.breakpoints.size + this.hardwareBreakpoints.length > 0;
    const { bytes } = memory.state;
    const { mode } = this.flashCache;
    for (let form = formOf(view[start]); !form.neverFallsThrough && pc < end && view[pc] === 0; pc += form.length) {
      const at = pc + toLocation;
      const mayNameSp = bytes[at + 1] === SP.address || bytes[at + 2] === SP.address;
      if ((hasTraps || mayNameSp) && !this.canKeep(pc)) return;
      view[pc] = packInstruction(bytes, at, pc, mode);
      form = formOf(view[pc]);
    }
  }
}
