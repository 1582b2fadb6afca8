import type { Ticks } from '../src/chip/time.js';
import type { Debugger } from '../src/debug/debugger.js';
import type { Air } from '../src/radio/air.js';
import { Network } from '../src/radio/network.js';

/** The chips of one run, which go through time together. If a debugger freezes one, all stand still. */
export class Timeline {
  /** A chip that is alone has no need of it, and is spared its quanta. */
  private readonly network: Network | undefined;

  constructor(
    private readonly debuggers: readonly Debugger[],
    seed: number,
  ) {
    this.network = debuggers.length > 1 ? new Network(seed) : undefined;
    for (const debug of debuggers) this.network?.add(debug.chip, debug);
  }

  get air(): Air {
    return this.debuggers[0].chip.air;
  }

  get now(): Ticks {
    return this.network?.now ?? this.debuggers[0].chip.now;
  }

  get isFrozen(): boolean {
    return this.debuggers.some((debug) => debug.isFrozen);
  }

  /** The debug ports hold every CPU. */
  get isHeld(): boolean {
    return this.debuggers.every(({ chip }) => chip.cpu.state.isHeld);
  }

  /** The time for which flashing tools kept all firmware from running. Infinity while they still do. */
  get timeSpentFlashing(): Ticks {
    return this.least((debug) => (debug.isHeldByProbe ? Infinity : debug.timeHeldByProbe));
  }

  get instructions(): number {
    return this.debuggers.reduce((sum, { chip }) => sum + chip.cpu.state.instructions, 0);
  }

  get nextActivity(): Ticks {
    const next = this.least(({ chip }) => (chip.cpu.isWaiting ? chip.scheduler.nextDue : chip.now));
    return this.network ? Math.min(next, this.air.nextEnd) : next;
  }

  /** Told when a chip that stood still or was held goes on, and when one is held. */
  onPaceChange(listener: () => void): void {
    for (const debug of this.debuggers) {
      debug.resumeListeners.add(listener);
      debug.chip.debugInterface.holdListeners.add(listener);
    }
  }

  advance(until: Ticks): void {
    (this.network ?? this.debuggers[0]).advance(until);
  }

  /** The time that traffic on one chip's debug port takes. That chip has it even if all are frozen. */
  elapse(debug: Debugger, ticks: Ticks): void {
    const until = debug.chip.now + ticks;
    this.network?.advance(until);
    if (debug.chip.now < until) debug.elapse(until - debug.chip.now);
  }

  private least(timeOf: (debug: Debugger) => Ticks): Ticks {
    return this.debuggers.reduce((least, debug) => Math.min(least, timeOf(debug)), Infinity);
  }
}
