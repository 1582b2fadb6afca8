import { ARENA } from '../chip/arena.js';
import type { Memory } from '../chip/memory.js';
import type { CodeCache } from './code-cache.js';
import { DPS, PSW } from './core-registers.js';
import { FUEL_PER_CYCLE, type Setting } from './core.js';
import { FastLoop } from './fast-loop.js';
import type { Interrupts } from './interrupts.js';
import { QuietRegisters } from './quiet-registers.js';
import { Exit, siteNumber } from './sites.js';
import type { Translator } from './translator/translator.js';

const INSTRUCTIONS_DONE = FUEL_PER_CYCLE - 1;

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
    private readonly translator: Translator | undefined,
  ) {
    this.fastLoop = new FastLoop(memory, !translator);
    this.words = new Int32Array(memory.arena.buffer, 0, ARENA.callRecords >> 2);
  }

  /** Returns the fuel left. With `hasJumped`, the PC is a place that execution often comes to. */
  run(fuel: number, hasJumped: boolean, setting: Setting): number {
    const { memory, state, words, translator } = this;
    (this.quietRegisters ??= new QuietRegisters(memory)).setInterruptWaiting(this.interrupts.isAnyWaiting);
    words[ARENA.pc >> 2] = state.pc;
    words[ARENA.codeBank >> 2] = memory.codeBank;
    const left = translator
      ? this.alternate(translator, fuel, hasJumped, setting)
      : this.fastLoop.run(this.code.view, fuel, false, setting);
    state.pc = words[ARENA.pc >> 2];
    return left;
  }

  private alternate(translator: Translator, fuel: number, hasJumped: boolean, setting: Setting): number {
    const { words } = this;
    const { cells } = this.memory;
    translator.follow(setting);
    for (;;) {
      const [bank, dptrSelect] = [cells[PSW.cell] & PSW.RS.mask, cells[DPS.cell] << 1];
      const entry = translator.entries[siteNumber(words[ARENA.pc >> 2], words[ARENA.codeBank >> 2], bank, dptrSelect)];
      if (entry < 0) {
        const before = fuel & INSTRUCTIONS_DONE;
        fuel = translator.enter(entry, fuel);
        translator.noteTranslated((fuel & INSTRUCTIONS_DONE) - before);
        if (words[ARENA.exit >> 2] === Exit.stuck || fuel < FUEL_PER_CYCLE) return fuel;
        hasJumped = words[ARENA.exit >> 2] === Exit.landed;
      }
      const done = fuel & INSTRUCTIONS_DONE;
      fuel = this.fastLoop.run(this.code.view, fuel, hasJumped, setting);
      translator.noteInterpreted((fuel & INSTRUCTIONS_DONE) - done);
      if (words[ARENA.exit >> 2] === Exit.stuck) return fuel;
    }
  }
}
