// Several chips in one air, advanced together.
//
// The chips run one after another, for a quantum each. A transmission that is announced within a quantum starts after
// it. The chips that are already sending run first: they cannot listen within the quantum, and the others then find all
// their bytes in the air. So no result depends on where the quanta begin and end.

import type { Chip, Snapshot } from '../chip/chip.js';
import { copyState, overwriteState } from '../chip/snapshot.js';
import type { Ticks } from '../chip/time.js';
import { Air } from './air.js';
import { BYTE, TURNAROUND } from './timing.js';

/** A chip runs on to the end of its instruction, which at the slowest clock takes less than a byte's time. */
const QUANTUM: Ticks = TURNAROUND - BYTE;

/** What runs a chip. A `Debugger` is one. */
export interface Driver {
  /** It may stop short, as at a breakpoint. */
  advance(until: Ticks): void;
  /** True while the chip's time stands still. A chip that sleeps is not asked to advance, so this is how its halt shows. */
  readonly isFrozen?: boolean;
}

interface Node {
  readonly chip: Chip;
  readonly driver: Driver;
}

export interface NetworkSnapshot {
  readonly now: Ticks;
  readonly air: object;
  readonly chips: readonly Snapshot[];
}

export class Network {
  readonly air: Air;
  private time: Ticks = 0;
  private readonly nodes: Node[] = [];

  /** The seed decides which frames a link loses. Each chip has a seed of its own for its noise. */
  constructor(seed = 0) {
    this.air = new Air(seed);
  }

  /** Every chip has reached this time, and none is more than 192 µs past it. */
  get now(): Ticks {
    return this.time;
  }

  /** Returns the node's number, by which links and frames name it. */
  add(chip: Chip, driver: Driver = { advance: (until) => chip.cpu.run(until) }): number {
    if (chip.now !== 0 || this.time !== 0) throw new Error('a chip must join its network before either has run');
    chip.antenna.join(this.air);
    return this.nodes.push({ chip, driver }) - 1;
  }

  /** False if a node has stopped. The whole network then stands still, and a later call goes on from there. */
  advance(until: Ticks): boolean {
    if (this.nodes.some(({ driver }) => driver.isFrozen)) return false;
    while (this.time < until) {
      this.skipSleep(until);
      const end = Math.min(this.time + QUANTUM, until);
      for (const node of this.nodes) if (node.chip.antenna.isSending && !this.run(node, end)) return false;
      for (const node of this.nodes) if (!this.run(node, end)) return false;
      this.time = end;
      this.air.settle(end);
    }
    return true;
  }

  /** The links are not part of it. */
  save(): NetworkSnapshot {
    return { now: this.time, air: copyState(this.air.state), chips: this.nodes.map(({ chip }) => chip.save()) };
  }

  restore({ now, air, chips }: NetworkSnapshot): void {
    this.time = now;
    overwriteState(this.air.state, air);
    this.nodes.forEach(({ chip }, index) => chip.restore(chips[index]));
  }

  private run({ chip, driver }: Node, end: Ticks): boolean {
    const { scheduler } = chip;
    if (scheduler.now >= end) return true;
    if (scheduler.nextDue > end && chip.cpu.isWaiting) {
      scheduler.advanceTo(end);
      return true;
    }
    driver.advance(end);
    return scheduler.now >= end && !driver.isFrozen;
  }

  /** While all wait, goes to just before the first thing that happens. */
  private skipSleep(until: Ticks): void {
    let next = until;
    for (const { chip } of this.nodes) {
      next = Math.min(next, chip.scheduler.nextDue);
      if (next <= this.time + QUANTUM || !chip.cpu.isWaiting) return;
    }
    this.time = Math.max(this.time, Math.min(next, this.air.nextEnd) - 1);
    for (const node of this.nodes) this.run(node, this.time);
  }
}
