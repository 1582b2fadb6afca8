// Idle mode and the cause of the last reset: SWRU191F §4.1-4.3 and chapter 5.
// Not modelled: PM1, PM2 and PM3, which act as idle mode.

import type { Clocks } from './clocks.js';
import type { Hardware, Unit } from './hardware.js';
import { bit, bits, register } from './register.js';

const PCON = register('PCON', 0x87, 0x00, { reserved: bits(7, 1), IDLE: bit(0, 'R0/W') }, 'none');
const SLEEPCMD = register('SLEEPCMD', 0xbe, 0x04, { OSC32K_CALDIS: bit(7), reserved: bit(2), MODE: bits(1, 0) });
// The manual calls bits 6:5 reserved and zero, but Figure 4-1 names these signals and Z-Stack waits for bit 6.
const SLEEPSTA = register('SLEEPSTA', 0x9d, 0x60, {
  OSC32K_CALDIS: bit(7, 'R'),
  XOSC_STB: bit(6, 'R'),
  HFRC_STB: bit(5, 'R'),
  RST: bits(4, 3, 'R'),
  CLK32K: bit(0, 'R'),
});

/** The values of SLEEPSTA.RST. */
export const ResetCause = { powerOn: 0, external: 1 } as const;
export type ResetCause = (typeof ResetCause)[keyof typeof ResetCause];

export class Power implements Unit {
  /** `justWoken`: one instruction runs between waking and the interrupt's handler (§4.2). */
  readonly state = { idle: false, mode: 0, justWoken: false };
  /** Told when the CPU stops for a power mode. */
  readonly sleepListeners: (() => void)[] = [];

  constructor(
    private readonly hardware: Hardware,
    clocks: Clocks,
  ) {
    const { registers } = hardware;
    registers.mount('power', PCON, {
      afterWrite: (written) => {
        if (written & PCON.IDLE.mask) this.enterPowerMode();
      },
    });
    registers.mount('power', SLEEPCMD, {
      afterWrite: () => registers.set(SLEEPSTA.OSC32K_CALDIS, registers.get(SLEEPCMD.OSC32K_CALDIS)),
    });
    registers.mount('power', SLEEPSTA, { peek: () => registers.getByte(SLEEPSTA) | clocks.slow.level });
  }

  reset(): void {
    Object.assign(this.state, { idle: false, mode: 0, justWoken: false });
  }

  recordReset(cause: ResetCause): void {
    this.hardware.registers.set(SLEEPSTA.RST, cause);
  }

  wake(): void {
    Object.assign(this.state, { idle: false, mode: 0, justWoken: true });
  }

  private enterPowerMode(): void {
    const mode = this.hardware.registers.get(SLEEPCMD.MODE);
    if (mode !== 0) this.hardware.warn(`power mode PM${mode} is not modelled: it acts as idle mode`);
    Object.assign(this.state, { idle: true, mode });
    for (const listener of this.sleepListeners) listener();
  }
}
