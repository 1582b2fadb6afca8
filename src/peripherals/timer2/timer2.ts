import type { Unit } from '../../chip/hardware.js';
import type { Surroundings } from '../../peripherals/surroundings.js';

export class Timer2 implements Unit {
  readonly state = {};
  constructor(readonly hardware: Surroundings) {}
  reset(): void {}
}
