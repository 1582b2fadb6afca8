// The five SFRs through which T2MSEL shows Timer 2's ten internal registers, and their latches: SWRU191F §22.5.

import type { Hardware } from '../../../core/hardware.js';
import type { RegisterBus } from '../../../core/register-bus.js';
import { type Field, fieldValue, type Register } from '../../../core/register.js';
import { type Counters, type MacCounter, overflowAfter, timerAfter } from './counters.js';
import { SELECTIONS, T2CTRL, T2M, T2MOVF, T2MSEL } from './registers.js';

interface Window {
  readonly counter: MacCounter;
  readonly selector: Field;
  readonly bytes: readonly Register[];
}

/** Timer 2, as far as it is needed here. */
export interface Multiplexed {
  readonly state: Counters & { readonly isRunning: boolean };
  /** How far the counters in `state` lag. */
  readonly clocksBehind: number;
  /** Every change that bears on counting goes through this. */
  change(action: () => void): void;
}

const COUNT_SELECTION = SELECTIONS.indexOf('count');

function withByte(value: number, index: number, byte: number): number {
  return (value & ~(0xff << (8 * index))) | (byte << (8 * index));
}

export class Multiplexer {
  private readonly registers: RegisterBus;
  private readonly timer: Window;
  private readonly overflow: Window;

  constructor(
    private readonly hardware: Hardware,
    private readonly timer2: Multiplexed,
  ) {
    const registers = (this.registers = hardware.registers);
    const { timer, overflow } = timer2.state;
    this.timer = { counter: timer, selector: T2MSEL.T2MSEL, bytes: T2M };
    this.overflow = { counter: overflow, selector: T2MSEL.T2MOVFSEL, bytes: T2MOVF };
    registers.mount('timer2', T2MSEL);
    for (const window of [this.timer, this.overflow]) {
      window.bytes.forEach((register, index) =>
        registers.mount('timer2', register, {
          peek: () => (this.peek(window, index) >> (8 * index)) & 0xff,
          read: () => (this.read(window, index) >> (8 * index)) & 0xff,
          steadyUntil: () => (index === 0 ? 0 : Infinity),
          latches: [timer, overflow],
          selector: T2MSEL,
          afterWrite: (byte) => timer2.change(() => this.write(window, index, byte)),
        }),
      );
    }
  }

  /** T2CTRL.LATCH_MODE may have changed. */
  followLatchMode(): void {
    this.registers.forgetRead(T2MOVF[0].cell);
  }

  private get isLatchedTogether(): boolean {
    return this.registers.get(T2CTRL.LATCH_MODE) === 1;
  }

  private hasOwnLatch(window: Window): boolean {
    return window === this.timer || !this.isLatchedTogether;
  }

  private selectionOf({ selector }: Window): (typeof SELECTIONS)[number] | undefined {
    return SELECTIONS[this.registers.get(selector)];
  }

  private peek(window: Window, index: number): number {
    const { state, clocksBehind } = this.timer2;
    const selection = this.selectionOf(window);
    if (selection !== 'count') return selection ? window.counter[selection] : 0;
    if (index > 0 || !this.hasOwnLatch(window)) return window.counter.latched;
    return (window === this.timer ? timerAfter : overflowAfter)(state, clocksBehind);
  }

  private read(window: Window, index: number): number {
    if (index === 0 && this.hasOwnLatch(window)) this.latch(window === this.timer);
    if (this.registers.get(window.selector) === COUNT_SELECTION) return window.counter.latched;
    this.check(window);
    return this.peek(window, index);
  }

  /** Z-Stack reads four bytes in a row all the time. Only the first needs working out, so the others are cached. */
  private latch(isTimerRead: boolean): void {
    const { state, clocksBehind } = this.timer2;
    const selection = this.registers.getByte(T2MSEL);
    const showsTimer = fieldValue(T2MSEL.T2MSEL, selection) === COUNT_SELECTION;
    const showsOverflow = fieldValue(T2MSEL.T2MOVFSEL, selection) === COUNT_SELECTION;
    const { isLatchedTogether } = this;
    if (isTimerRead && showsTimer) state.timer.latched = timerAfter(state, clocksBehind);
    // T2CTRL's description has T2MSEL decide this, and T2MOVF0's has T2MOVFSEL. Here either will do.
    if (isTimerRead ? isLatchedTogether && (showsTimer || showsOverflow) : showsOverflow)
      state.overflow.latched = overflowAfter(state, clocksBehind);
    const timer = state.timer.latched | 0;
    const overflow = state.overflow.latched | 0;
    this.cache(T2M[1], showsTimer, timer >> 8, selection);
    this.cache(T2MOVF[0], showsOverflow && isLatchedTogether, overflow, selection);
    this.cache(T2MOVF[1], showsOverflow, overflow >> 8, selection);
    this.cache(T2MOVF[2], showsOverflow, overflow >> 16, selection);
  }

  private cache({ cell }: Register, showsLatch: boolean, value: number, selection: number): void {
    if (showsLatch) this.registers.cacheRead(cell, value & 0xff, selection);
    else this.registers.forgetRead(cell);
  }

  /** A count takes effect with its highest byte. A period or compare value changes byte by byte. */
  private write(window: Window, index: number, byte: number): void {
    const { counter, bytes } = window;
    const { state } = this.timer2;
    const selection = this.selectionOf(window);
    this.registers.forgetRead(bytes[index].cell);
    this.check(window);
    if (selection === undefined || selection === 'capture') return;
    if (selection !== 'count') counter[selection] = withByte(counter[selection], index, byte);
    else counter.written = withByte(counter.written, index, byte);
    if (selection !== 'count' || index < bytes.length - 1) return;
    if (window === this.timer && state.isRunning) state.delta = counter.written;
    else counter.count = counter.written;
  }

  private check(window: Window): void {
    if (!this.selectionOf(window)) this.hardware.warn('T2MSEL selects a reserved register, which reads as 0');
  }
}
