// Timer 2, the MAC timer: SWRU191F chapter 22.
// The counters and flags are worked out when read. Only what an interrupt, a DMA channel or the radio awaits is scheduled.

import type { Clock } from '../../../core/clock.js';
import type { Support, Unit } from '../../../core/hardware.js';
import type { Field, Register } from '../../../core/register.js';
import type { EventId } from '../../../core/scheduler.js';
import { overwriteState } from '../../../core/state.js';
import type { Ticks } from '../../../core/time.js';
import { Interrupt } from '../../interrupts.js';
import type { PeripheralContext } from '../context.js';
import { DmaTrigger } from '../dma/descriptor.js';
import {
  advance,
  clearedCounter,
  clocksToFirst,
  type Counters,
  type EventSet,
  overflowAfter,
  skip,
  sourcesWithin,
  timerAfter,
} from './counters.js';
import { type Multiplexed, Multiplexer } from './multiplexer.js';
import { EVENT_CHOICES, eventRegisters, T2CTRL } from './registers.js';

export const SUPPORT: Support = {
  peripheral: 'timer2',
  chapter: '22',
  modelled:
    'Both counters with periods, compares, long compares, delta, latches and capture; events; synchronous start and stop',
  notModelled: 'The erratum of SWRZ031 §1.2: a latched count is always consistent',
};

export type Timer2Signal = 'overflow' | 'event1' | 'event2';

interface EventOutput {
  readonly signal: Timer2Signal;
  readonly choice: Field;
  readonly trigger: number;
}

const TIMER_OVERFLOW: EventSet = 0x01;

/** §22.4.3. */
const CLOCKS_PER_SLEEP_TICK = 976.5625;
const CLOCKS_TO_START = 86;
const SLEEP_TIMER_RANGE = 2 ** 24;
const NO_EDGE = -1;

interface State extends Counters {
  isRunning: boolean;
  /** The edge of its clock for which the counters and flags hold. It lies ahead during a synchronous start. */
  edge: number;
  flags: EventSet;
  /** What the next event is scheduled for, and those of them that have happened and are not yet passed on. */
  awaited: EventSet;
  unreported: EventSet;
  /** Edges of the 32 kHz clock: that for which a start or stop waits, and that of a synchronous stop. */
  syncEdge: number;
  stopEdge: number;
  isListening: boolean;
}

function stateAtReset(): State {
  return {
    timer: clearedCounter(16),
    overflow: clearedCounter(24),
    delta: 0,
    isRunning: false,
    edge: 0,
    flags: 0,
    awaited: 0,
    unreported: 0,
    syncEdge: NO_EDGE,
    stopEdge: NO_EDGE,
    isListening: false,
  };
}

export class Timer2 implements Unit, Multiplexed {
  readonly state = stateAtReset();
  private readonly listeners: ((signal: Timer2Signal) => void)[] = [];
  private isOverflowHeard = false;
  private readonly clock: Clock;
  private readonly multiplexer: Multiplexer;
  private readonly T2IRQM: Register;
  private readonly allSources: EventSet;
  private readonly outputs: readonly EventOutput[];
  private readonly sourceDue: EventId;
  private readonly syncDue: EventId;

  constructor(private readonly hardware: PeripheralContext) {
    const { registers, scheduler, clocks, dma, interrupts, part } = hardware;
    const { state } = this;
    const { T2IRQF, T2IRQM, T2EVTCFG } = eventRegisters(part.timer2.hasLongCompares);
    this.clock = part.timer2.isDivided ? clocks.system : clocks.undivided;
    this.T2IRQM = T2IRQM;
    this.allSources = (1 << T2IRQF.fields.length) - 1;
    this.outputs = [
      { signal: 'event1', choice: T2EVTCFG.TIMER2_EVENT1_CFG, trigger: DmaTrigger.T2_EVENT1 },
      { signal: 'event2', choice: T2EVTCFG.TIMER2_EVENT2_CFG, trigger: DmaTrigger.T2_EVENT1 + 1 },
    ];
    this.multiplexer = new Multiplexer(hardware, this);
    registers.mount('timer2', T2CTRL, {
      peek: () => registers.getByte(T2CTRL) | (this.hasStarted ? T2CTRL.STATE.mask : 0),
      afterWrite: () => this.writeControl(),
    });
    registers.mount('timer2', T2IRQF, {
      peek: () => state.flags | sourcesWithin(state, this.clocksBehind, this.allSources),
      steadyUntil: () => this.timeOfNextFlag,
      afterWrite: (written) => this.change(() => this.acknowledge(written)),
    });
    registers.mount('timer2', T2IRQM, {
      afterWrite: (written, previous) => this.change(() => this.interruptFor(state.flags & written & ~previous)),
    });
    registers.mount('timer2', T2EVTCFG, { afterWrite: () => this.writeEventChoices() });
    this.sourceDue = scheduler.define('timer2.sourceDue', () => this.report());
    this.syncDue = scheduler.define('timer2.syncDue', () => this.change(() => this.switchOnEdge()));
    this.clock.listeners.push(() => this.followClocks());
    clocks.slow.listeners.push(() => this.followClocks());
    dma.armListeners.push(() => state.isRunning && this.isTriggerAwaited && this.change());
    interrupts.clearListeners.push(() => state.isRunning && registers.getByte(T2IRQM) && this.change());
  }

  reset(): void {
    overwriteState(this.state, stateAtReset());
  }

  /** The radio's SFD has risen (§22.1.10). */
  capture(): void {
    const { state, clocksBehind } = this;
    state.timer.capture = timerAfter(state, clocksBehind);
    state.overflow.capture = overflowAfter(state, clocksBehind);
  }

  /** The strobe processor's SETCMP1. */
  copyCountToCompare1(): void {
    const { timer } = this.state;
    this.change(() => (timer.compare1 = timer.count));
  }

  /** For the radio, as the chip is built. It hears nothing until `setListening`, and may do without the overflows. */
  listen(listener: (signal: Timer2Signal) => void, { wantsOverflow = true } = {}): void {
    this.isOverflowHeard ||= wantsOverflow;
    this.listeners.push(listener);
  }

  setListening(isListening: boolean): void {
    if (isListening !== this.state.isListening) this.change(() => (this.state.isListening = isListening));
  }

  get clocksBehind(): number {
    return this.state.isRunning ? Math.max(this.clock.edges - this.state.edge, 0) : 0;
  }

  /** Brings the state up to the present, lets `action` alter it, and schedules what is then awaited. */
  change(action?: () => void): void {
    this.catchUp();
    action?.();
    this.scheduleSource();
  }

  private get hasStarted(): boolean {
    return this.state.isRunning && this.clock.edges >= this.state.edge;
  }

  private get isTriggerAwaited(): boolean {
    return this.outputs.some(({ trigger }) => this.hardware.dma.isArmedFor(trigger));
  }

  private get timeOfNextFlag(): Ticks {
    const { state } = this;
    const clear = this.allSources & ~(state.flags | sourcesWithin(state, this.clocksBehind, this.allSources));
    return state.isRunning ? this.clock.timeOfEdge(state.edge + clocksToFirst(state, clear)) : Infinity;
  }

  private catchUp(): void {
    const { state, clocksBehind } = this;
    if (clocksBehind === 0) return;
    const sources = sourcesWithin(state, clocksBehind, this.allSources);
    state.flags |= sources;
    state.unreported |= sources & state.awaited;
    state.edge += clocksBehind;
    advance(state, clocksBehind);
  }

  private scheduleSource(): void {
    const { registers, scheduler, dma, interrupts } = this.hardware;
    const { state } = this;
    // While the CPU's flag stands, another request would change nothing.
    state.awaited = interrupts.isFlagged(Interrupt.T2) ? 0 : registers.getByte(this.T2IRQM);
    if (state.isListening && this.isOverflowHeard) state.awaited |= TIMER_OVERFLOW;
    for (const { choice, trigger } of this.outputs) {
      if (state.isListening || dma.isArmedFor(trigger)) state.awaited |= this.sourceOf(choice);
    }
    const edge = state.isRunning ? state.edge + clocksToFirst(state, state.awaited) : Infinity;
    scheduler.schedule(this.sourceDue, state.unreported ? scheduler.now : this.clock.timeOfEdge(edge));
  }

  private report(): void {
    const { dma } = this.hardware;
    this.catchUp();
    const sources = this.state.unreported;
    this.state.unreported = 0;
    this.interruptFor(sources);
    this.scheduleSource();
    const signals: Timer2Signal[] = sources & TIMER_OVERFLOW ? ['overflow'] : [];
    for (const { signal, choice, trigger } of this.outputs) {
      if (!(sources & this.sourceOf(choice))) continue;
      dma.trigger(trigger);
      signals.push(signal);
    }
    for (const signal of signals) if (this.state.isListening) for (const listener of this.listeners) listener(signal);
  }

  private sourceOf(choice: Field): EventSet {
    return EVENT_CHOICES[this.hardware.registers.get(choice)] ?? 0;
  }

  private interruptFor(sources: EventSet): void {
    if (sources & this.hardware.registers.getByte(this.T2IRQM)) this.hardware.interrupts.raise(Interrupt.T2);
  }

  /** Clearing one flag while another stands interrupts again: Z-Stack's handler serves one cause at a time. */
  private acknowledge(written: number): void {
    const cleared = this.state.flags & ~written;
    this.state.flags &= written;
    if (cleared & this.hardware.registers.getByte(this.T2IRQM)) this.interruptFor(this.state.flags);
  }

  private writeEventChoices(): void {
    const { registers, warn } = this.hardware;
    const isReserved = this.outputs.some(({ choice }) => EVENT_CHOICES[registers.get(choice)] === undefined);
    if (isReserved) warn('T2EVTCFG selects a reserved event, which never comes');
    this.change();
  }

  private writeControl(): void {
    const { registers, clocks, warn } = this.hardware;
    const { state } = this;
    this.multiplexer.followLatchMode();
    if (Boolean(registers.get(T2CTRL.RUN)) === state.isRunning) {
      state.syncEdge = NO_EDGE;
    } else if (registers.get(T2CTRL.SYNC)) {
      if (!clocks.isOnCrystal || (clocks.isDivided && this.clock === clocks.system))
        warn('a synchronous start or stop of Timer 2 needs the 32 MHz crystal, undivided');
      if (state.syncEdge === NO_EDGE) state.syncEdge = clocks.slow.edges + 1;
    } else {
      this.change(() => this.switchRunning(0, NO_EDGE));
    }
    this.scheduleSync();
  }

  /** With no synchronous stop before it, a start loads unpredictable values. Z-Stack does that, so ours stay as they are. */
  private switchOnEdge(): void {
    const { state } = this;
    if (state.isRunning) return this.switchRunning(0, state.syncEdge);
    if (state.stopEdge !== NO_EDGE) {
      const ticks = (state.syncEdge - state.stopEdge) % SLEEP_TIMER_RANGE || SLEEP_TIMER_RANGE;
      skip(state, Math.round(ticks * CLOCKS_PER_SLEEP_TICK) + CLOCKS_TO_START);
    }
    this.switchRunning(CLOCKS_TO_START, NO_EDGE);
  }

  private switchRunning(delay: number, stopEdge: number): void {
    const edge = this.clock.edges + delay;
    Object.assign(this.state, { isRunning: !this.state.isRunning, edge, stopEdge, syncEdge: NO_EDGE });
  }

  private followClocks(): void {
    if (this.state.syncEdge !== NO_EDGE) this.scheduleSync();
    if (this.state.isRunning && this.state.awaited) this.change();
  }

  /** The system clock samples the 32 kHz clock, so edges that come during sleep are missed. */
  private scheduleSync(): void {
    const { scheduler, clocks } = this.hardware;
    const { state } = this;
    if (state.syncEdge === NO_EDGE || !this.clock.state.isRunning) return scheduler.cancel(this.syncDue);
    if (clocks.slow.timeOfEdge(state.syncEdge) < scheduler.now) state.syncEdge = clocks.slow.edges + 1;
    scheduler.schedule(this.syncDue, clocks.slow.timeOfEdge(state.syncEdge));
  }
}
