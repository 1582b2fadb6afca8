import type { Unit } from '../chip/hardware.js';
import type { Surroundings } from '../peripherals/surroundings.js';

export class Watchdog implements Unit {
  readonly state = {};
  constructor(readonly hardware: Surroundings) {}
  reset(): void {}
}
