import { ARENA } from '../chip/arena.js';
import type { Memory } from '../chip/memory.js';
import { FAST_LOOP_BASE64 } from './generated/fast-loop-binary.js';
import type { Interrupts } from './interrupts.js';
import { QuietRegisters } from './quiet-registers.js';

type Run = (
  view: number,
  fuel: number,
  pc: number,
  sramSize: number,
  codeBank: number,
  codeBanks: number,
  mayUseRegisters: number,
) => number;

let compiled: WebAssembly.Module | undefined;

function instantiate(memory: WebAssembly.Memory): Run {
  if (!compiled) {
    const binary = atob(FAST_LOOP_BASE64);
    compiled = new WebAssembly.Module(new Uint8Array(binary.length).map((_, index) => binary.charCodeAt(index)));
  }
  return new WebAssembly.Instance(compiled, { env: { memory } }).exports.run as Run;
}

/**
 * The generated switch, on one chip's memory. It is WebAssembly because the same code as JavaScript is recompiled
 * each time firmware first uses another instruction, and checks every array access.
 */
export class FastLoop {
  private exported: Run | undefined;
  private quietRegisters: QuietRegisters | undefined;
  private readonly stoppedAt: Int32Array;

  constructor(
    private readonly memory: Memory,
    private readonly state: { pc: number },
    private readonly interrupts: Interrupts,
  ) {
    this.stoppedAt = new Int32Array(memory.arena.buffer, ARENA.pc, 1);
  }

  /** Returns the fuel left. */
  run(view: Int32Array, fuel: number): number {
    const { memory, state } = this;
    this.exported ??= instantiate(memory.arena);
    (this.quietRegisters ??= new QuietRegisters(memory)).setInterruptWaiting(this.interrupts.isAnyWaiting);
    const mayUseRegisters = memory.registers.observer ? 0 : 1;
    const { sram, codeBank, codeBanks } = memory;
    const left = this.exported(view.byteOffset, fuel, state.pc, sram.length, codeBank, codeBanks, mayUseRegisters);
    state.pc = this.stoppedAt[0];
    return left;
  }
}
