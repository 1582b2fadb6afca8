import type { Unit } from '../../chip/hardware.js';
import type { Surroundings } from '../../peripherals/surroundings.js';

export class I2c implements Unit {
  readonly state = {};
  readonly wires: readonly import('../../chip/pins.js').Wire[] = [];
  constructor(readonly hardware: Surroundings) {}
  reset(): void {}
}
