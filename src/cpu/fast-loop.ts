import { ARENA } from '../chip/arena.js';
import type { Memory } from '../chip/memory.js';
import { FAST_LOOP_BASE64 } from './generated/fast-loop-binary.js';

type Run = (view: number, fuel: number, pc: number, sramSize: number, codeBank: number) => number;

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
  private readonly stoppedAt: Int32Array;

  constructor(
    private readonly memory: Memory,
    private readonly state: { pc: number },
  ) {
    this.stoppedAt = new Int32Array(memory.arena.buffer, ARENA.pc, 1);
  }

  /** Returns the fuel left. */
  run(view: Int32Array, fuel: number): number {
    const { memory, state } = this;
    this.exported ??= instantiate(memory.arena);
    const left = this.exported(view.byteOffset, fuel, state.pc, memory.sram.length, memory.codeBank);
    state.pc = this.stoppedAt[0];
    return left;
  }
}
