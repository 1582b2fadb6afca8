// The sleep timer, a 24-bit count of the 32 kHz clock: SWRU191F chapter 11.
// Not modelled: capture.

import type { Unit } from '../chip/hardware.js';
import { bit, byteRegister, register } from '../chip/register.js';
import type { EventId } from '../chip/scheduler.js';
import { Interrupt } from '../cpu/interrupts.js';
import { DmaTrigger } from './dma/descriptor.js';
import type { Surroundings } from './surroundings.js';

// Reads of ST0-ST2 give the count. What is written, and stored, is the next compare value.
const ST0 = byteRegister('ST0', 0x95, 0x00);
const ST1 = byteRegister('ST1', 0x96, 0x00);
const ST2 = byteRegister('ST2', 0x97, 0x00);
const STLOAD = register('STLOAD', 0xad, 0x01, { LDRDY: bit(0, 'R') });

const RANGE = 1 << 24;

export class SleepTimer implements Unit {
  /** `loadedAtEdge`: the 32 kHz edge at which the latest compare value has finished loading. */
  readonly state = { compare: 0, latchedCount: 0, loadedAtEdge: 0 };
  private readonly compareMatch: EventId;

  constructor(private readonly hardware: Surroundings) {
    const { registers, scheduler, clocks, interrupts, dma } = hardware;
    registers.mount('sleep-timer', ST0, {
      peek: () => this.count & 0xff,
      afterRead: () => (this.state.latchedCount = this.count),
      afterWrite: () => this.loadCompare(),
    });
    registers.mount('sleep-timer', ST1, { peek: () => (this.state.latchedCount >> 8) & 0xff });
    registers.mount('sleep-timer', ST2, { peek: () => this.state.latchedCount >> 16 });
    registers.mount('sleep-timer', STLOAD, { peek: () => Number(this.isLoadReady) });
    this.compareMatch = scheduler.define(() => {
      interrupts.raise(Interrupt.ST);
      if (hardware.part.sleepTimerTriggersDma) dma.trigger(DmaTrigger.ST);
      this.scheduleMatch();
    });
    clocks.slow.listeners.push(() => this.scheduleMatch());
  }

  reset(): void {
    Object.assign(this.state, { compare: RANGE - 1, latchedCount: 0, loadedAtEdge: 0 });
    this.scheduleMatch();
  }

  private get count(): number {
    return this.hardware.clocks.slow.edges % RANGE;
  }

  private get isLoadReady(): boolean {
    return this.hardware.clocks.slow.edges >= this.state.loadedAtEdge;
  }

  /** The manual does not say how long a load takes. Ours ends at the next 32 kHz edge. */
  private loadCompare(): void {
    if (!this.isLoadReady) return;
    const [low, middle, high] = [ST0, ST1, ST2].map((byte) => this.hardware.registers.getByte(byte));
    this.state.compare = (high << 16) | (middle << 8) | low;
    this.state.loadedAtEdge = this.hardware.clocks.slow.edges + 1;
    this.scheduleMatch();
  }

  /** The event comes on the edge that makes the count equal to the compare value. */
  private scheduleMatch(): void {
    const edgesToGo = (this.state.compare - this.count + RANGE) % RANGE || RANGE;
    this.hardware.scheduler.schedule(
      this.compareMatch,
      this.hardware.clocks.slow.timeOfEdge(this.hardware.clocks.slow.edges + edgesToGo),
    );
  }
}
