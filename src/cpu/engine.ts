import { ARENA } from '../core/arena.js';
import type { FlashCache } from '../core/flash-cache.js';
import type { Hardware } from '../core/hardware.js';
import type { Memory } from '../core/memory.js';
import type { Scheduler } from '../core/scheduler.js';
import type { Ticks } from '../core/time.js';
import type { Counts } from './counts.js';
import { type EngineSetting, PLAIN_SETTING } from './engine-setting.js';
import { type AccessBus, FastLoop } from './fast-loop.js';
import { FUEL_PER_CYCLE, INSTRUCTIONS_DONE, MAX_BURST_CYCLES } from './fuel.js';
import type { Guards } from './guards.js';
import type { InterruptController } from './interrupt-controller.js';
import { NOT_WRITTEN, QuietRegisters } from './quiet-registers.js';
import type { RunAhead } from './run-ahead.js';
import { Exit } from './sites.js';
import { type TieringThresholds, type TranslatedCpu, Translator } from './translator/translator.js';

/** With less than this left, a translation would mostly hand straight back. */
const LEAST_FUEL_TO_HAND_OVER = 48 * FUEL_PER_CYCLE;
/** A burst that ends for no event leaves so much rather than have the interpreter use it up. */
const SPARE_FUEL = 512 * FUEL_PER_CYCLE;
const MORE_THAN_ANY_FUEL = MAX_BURST_CYCLES * FUEL_PER_CYCLE + 1;

/** The CPU, as far as it is needed here. */
interface Owner extends TranslatedCpu {
  readonly state: { pc: number; readonly instructions: number; defersInterrupts: boolean };
  readonly flashCache: FlashCache;
  readonly guards: Guards;
  readonly counts: Counts;
  readonly runAhead: RunAhead;
}

/** Runs the instructions that touch only memory, in bursts between those that need the bus step. */
export class Engine {
  private readonly fastLoop: FastLoop;
  private readonly translator: Translator | undefined;
  private readonly scheduler: Scheduler;
  private quietRegisters: QuietRegisters | undefined;
  /** The arena, up to its views. */
  private readonly words: Int32Array;
  private setting = PLAIN_SETTING;
  private readonly burst = { cycles: 0, period: 0 };

  /** Without `tiering`, nothing is translated. */
  constructor(
    { part, scheduler }: Hardware,
    private readonly memory: Memory,
    private readonly cpu: Owner,
    private readonly interrupts: InterruptController,
    tiering: TieringThresholds | undefined,
  ) {
    this.scheduler = scheduler;
    const entrances = new WebAssembly.Table({ element: 'anyfunc', initial: 1 });
    const accessBus = this.accessInBurst;
    this.translator = tiering && new Translator(part.name, memory, cpu, tiering, { entrances, accessBus });
    this.fastLoop = new FastLoop(memory, entrances, accessBus);
    this.fastLoop.follow(this.setting);
    this.words = new Int32Array(memory.arena.buffer, 0, ARENA.views >> 2);
  }

  /** The last burst ended early, where a translation can go on. */
  get hasPaused(): boolean {
    return this.words[ARENA.exit >> 2] === Exit.paused;
  }

  /** Returns the fuel left of so many cycles. With `hasJumped`, the PC is a place that execution often comes to. */
  run(cycles: number, period: Ticks, hasJumped: boolean): number {
    const { memory, cpu, words, translator, burst, fastLoop } = this;
    const setting = this.presentSetting();
    burst.cycles = cycles;
    burst.period = period;
    (this.quietRegisters ??= new QuietRegisters(memory)).setInterruptWaiting(this.interrupts.isAnyWaiting);
    words[ARENA.pc >> 2] = cpu.state.pc;
    words[ARENA.codeBank >> 2] = memory.codeBank;
    words[ARENA.enableWrite >> 2] = INSTRUCTIONS_DONE;
    words[ARENA.isRunningAhead >> 2] = cpu.runAhead.isRunning ? 1 : 0;
    words[ARENA.leastFuel >> 2] = translator?.follow(setting) ? LEAST_FUEL_TO_HAND_OVER : MORE_THAN_ANY_FUEL;
    words[ARENA.spareFuel >> 2] = cycles === MAX_BURST_CYCLES ? SPARE_FUEL : 0;
    let fuel = cycles * FUEL_PER_CYCLE;
    do {
      const done = fuel & INSTRUCTIONS_DONE;
      fuel = fastLoop.run(fuel, hasJumped ? 1 : 0);
      translator?.note((fuel & INSTRUCTIONS_DONE) - done);
      hasJumped = true;
    } while (words[ARENA.exit >> 2] === Exit.landed);
    cpu.state.pc = words[ARENA.pc >> 2];
    const done = fuel & INSTRUCTIONS_DONE;
    if (done > 0) cpu.state.defersInterrupts = (words[ARENA.enableWrite >> 2] & INSTRUCTIONS_DONE) === done - 1;
    return fuel;
  }

  private presentSetting(): EngineSetting {
    const { cpu, setting } = this;
    const isBusObserved = this.memory.registers.observer !== undefined;
    const isGuarded = cpu.guards.areInUse;
    const isCounting = cpu.counts.isOn;
    const cacheMode = cpu.flashCache.mode;
    const areInstrumentsSame =
      isBusObserved === setting.isBusObserved && isGuarded === setting.isGuarded && isCounting === setting.isCounting;
    if (areInstrumentsSame && cacheMode === setting.cacheMode) return setting;
    this.setting = { isBusObserved, isGuarded, isCounting, cacheMode };
    this.fastLoop.follow(this.setting);
    return this.setting;
  }

  /** Time stands at the start of a burst until that is over. No event lies within it. */
  private readonly accessInBurst: AccessBus = (cell, written, pc, fuel) => {
    const { burst } = this;
    const { state } = this.scheduler;
    const start = state.now;
    this.cpu.state.pc = pc;
    state.now += (burst.cycles - (fuel >> 16)) * burst.period;
    const { registers } = this.memory;
    let value = 0;
    if (written === NOT_WRITTEN) value = registers.read(cell);
    else registers.write(cell, written);
    state.now = start;
    return value;
  };
}
