// The random-number generator, a 16-bit LFSR that also computes CRC16: SWRU191F chapter 14.

import type { Hardware, Unit } from '../chip/hardware.js';
import { bit, bits, byteRegister, register } from '../chip/register.js';

const RNDL = byteRegister('RNDL', 0xbc, 0xff);
const RNDH = byteRegister('RNDH', 0xbd, 0xff);
/** Shared with the ADC, but every part has it. */
const ADCCON1 = register('ADCCON1', 0xb4, 0x33, {
  EOC: bit(7, 'R'),
  ST: bit(6, 'R0/W'),
  STSEL: bits(5, 4),
  RCTRL: bits(3, 2),
  reserved: bits(1, 0),
});

const Control = { normal: 0, clockOnce: 1, stopped: 3 } as const;
/** x^16 + x^15 + x^2 + 1 */
const POLYNOMIAL = 0x8005;
const SHIFTS_PER_CLOCK = 13;

/** `input` goes in from its top bit down, and zeros after it. */
function shifted(lfsr: number, shifts: number, input = 0): number {
  let value = lfsr ^ (input << 8);
  for (let shift = 0; shift < shifts; shift++) value = ((value << 1) ^ (value & 0x8000 ? POLYNOMIAL : 0)) & 0xffff;
  return value;
}

export class RandomNumberGenerator implements Unit {
  readonly state = { lfsr: 0 };

  constructor(private readonly hardware: Hardware) {
    const { registers } = hardware;
    const { state } = this;
    registers.mount('random', RNDL, {
      peek: () => state.lfsr & 0xff,
      afterWrite: (written) => this.update(((state.lfsr << 8) | written) & 0xffff),
    });
    registers.mount('random', RNDH, {
      peek: () => state.lfsr >> 8,
      afterWrite: (written) => this.update(shifted(state.lfsr, 8, written)),
    });
    registers.mount('random', ADCCON1, { afterWrite: (written) => this.writeControl(written) });
  }

  reset(): void {
    this.state.lfsr = 0xffff;
  }

  private update(lfsr: number): void {
    if (this.hardware.registers.get(ADCCON1.RCTRL) !== Control.stopped) this.state.lfsr = lfsr;
  }

  private writeControl(written: number): void {
    const { registers, part, warn } = this.hardware;
    const startsConversions = written & ADCCON1.ST.mask || registers.get(ADCCON1.STSEL) !== 3;
    if (startsConversions && part.features.includes('ADC')) warn('ADCCON1 (ADC) is not modelled');
    if (registers.get(ADCCON1.RCTRL) !== Control.clockOnce) return;
    registers.set(ADCCON1.RCTRL, Control.normal);
    this.update(shifted(this.state.lfsr, SHIFTS_PER_CLOCK));
  }
}
