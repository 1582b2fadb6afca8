import type { Unit } from '../../chip/hardware.js';
import type { Surroundings } from '../../peripherals/surroundings.js';

export class Analog implements Unit {
  readonly state = {};
  constructor(
    readonly hardware: Surroundings,
    readonly random: Unit,
  ) {}
  reset(): void {}
}
