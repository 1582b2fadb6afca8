import type { Ticks } from './time.js';

export type EventId = number;

/**
 * The chip's one clock. Each kind of event is defined once, when the chip is built, so that the state is only a due
 * time per event id. Events due together fire in the order of their ids.
 */
export class Scheduler {
  readonly state = { now: 0, due: [] as Ticks[] };
  nextDue: Ticks = Infinity;
  private readonly handlers: (() => void)[] = [];

  get now(): Ticks {
    return this.state.now;
  }

  define(handler: () => void): EventId {
    this.state.due.push(Infinity);
    return this.handlers.push(handler) - 1;
  }

  /** Replaces the event's earlier due time, if it had one. */
  schedule(event: EventId, due: Ticks): void {
    this.state.due[event] = due;
    this.refresh();
  }

  cancel(event: EventId): void {
    this.schedule(event, Infinity);
  }

  isScheduled(event: EventId): boolean {
    return this.state.due[event] !== Infinity;
  }

  /** Each handler sees its own due time as `now`, so periodic events do not drift with instruction lengths. */
  advanceTo(time: Ticks): void {
    while (this.nextDue <= time) {
      const event = this.state.due.indexOf(this.nextDue);
      this.state.now = this.nextDue;
      this.cancel(event);
      this.handlers[event]();
    }
    this.state.now = time;
  }

  reset(): void {
    this.state.due.fill(Infinity);
    this.refresh();
  }

  refresh(): void {
    let earliest = Infinity;
    for (const due of this.state.due) if (due < earliest) earliest = due;
    this.nextDue = earliest;
  }
}
