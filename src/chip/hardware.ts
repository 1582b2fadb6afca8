import type { Part } from './parts.js';
import type { RegisterBus } from './register-bus.js';
import type { Scheduler } from './scheduler.js';

/** What every unit of the chip is built on. */
export interface Hardware {
  readonly part: Part;
  readonly registers: RegisterBus;
  readonly scheduler: Scheduler;
  /** Reports that firmware touched what is not modelled. Each message is passed on once. */
  readonly warn: (message: string) => void;
}

/** A part of the chip that has state beyond its registers. */
export interface Unit {
  /** Plain data only: numbers, booleans, arrays, typed arrays and objects of these. Its identity never changes. */
  readonly state: object;
  /** Runs after all registers have their reset values and all events are cancelled. */
  reset(): void;
  /** Recomputes what is cached from the state, after a snapshot has been restored. */
  refresh?(): void;
}
