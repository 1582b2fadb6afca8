import { ARENA } from '../chip/arena.js';
import type { Memory } from '../chip/memory.js';
import type { CodeCache } from './code-cache.js';
import type { Setting } from './core.js';
import { FastLoop } from './fast-loop.js';
import type { Interrupts } from './interrupts.js';
import { QuietRegisters } from './quiet-registers.js';

/** Runs the instructions that touch only memory, in bursts between those that need the bus step. */
export class Engine {
  private readonly fastLoop: FastLoop;
  private quietRegisters: QuietRegisters | undefined;
  /** The first words of the arena. */
  private readonly words: Int32Array;

  constructor(
    private readonly memory: Memory,
    private readonly state: { pc: number },
    private readonly code: CodeCache,
    private readonly interrupts: Interrupts,
  ) {
    this.fastLoop = new FastLoop(memory);
    this.words = new Int32Array(memory.arena.buffer, 0, ARENA.callRecords >> 2);
  }

  /** Returns the fuel left. With `hasJumped`, the PC counts as a site. */
  run(fuel: number, hasJumped: boolean, setting: Setting): number {
    const { memory, state, words } = this;
    (this.quietRegisters ??= new QuietRegisters(memory)).setInterruptWaiting(this.interrupts.isAnyWaiting);
    words[ARENA.pc >> 2] = state.pc;
    words[ARENA.codeBank >> 2] = memory.codeBank;
    const left = this.fastLoop.run(this.code.view, fuel, hasJumped, setting);
    state.pc = words[ARENA.pc >> 2];
    return left;
  }
}
