// The system clock and the 32 kHz clock: SWRU191F §4.4.
// Not modelled: the drift and calibration of the RC oscillators, and the start-up of the 32 kHz crystal.

import { Clock } from './clock.js';
import type { Hardware, Unit } from './hardware.js';
import { type Access, bit, bits, type RegisterWith, register } from './register.js';
import type { EventId } from './scheduler.js';
import { type Ticks, TICKS_PER_MICROSECOND, TICKS_PER_SECOND } from './time.js';

type ClockField = 'OSC32K' | 'OSC' | 'TICKSPD' | 'CLKSPD';

function clockRegister(name: string, address: number, access: Access): RegisterWith<ClockField> {
  return register(name, address, 0xc9, {
    OSC32K: bit(7, access),
    OSC: bit(6, access),
    TICKSPD: bits(5, 3, access),
    CLKSPD: bits(2, 0, access),
  });
}

const CLKCONCMD = clockRegister('CLKCONCMD', 0xc6, 'R/W');
const CLKCONSTA = clockRegister('CLKCONSTA', 0x9e, 'R');

const XOSC = 0;
const RCOSC = 1;
const PERIOD_32MHZ: Ticks = TICKS_PER_SECOND / 32_000_000;
const PERIOD_32K_XOSC: Ticks = TICKS_PER_SECOND / 32_768;
/** Calibrated against the 32 MHz crystal, to 32.753 kHz. */
const PERIOD_32K_RCOSC: Ticks = 977 * PERIOD_32MHZ;
/** Typical, from the CC2530 data sheet. */
const XOSC_START_UP: Ticks = 300 * TICKS_PER_MICROSECOND;

export class Clocks implements Unit {
  /** The 32 kHz clock, as the timers get it. */
  readonly slow: Clock;
  readonly state: { readonly slow: object };
  private readonly crystalStable: EventId;

  constructor(private readonly hardware: Hardware) {
    this.slow = new Clock(hardware.scheduler);
    this.state = { slow: this.slow.state };
    hardware.registers.mount('clock', CLKCONCMD, { afterWrite: () => this.obeyCommand() });
    hardware.registers.mount('clock', CLKCONSTA);
    this.crystalStable = hardware.scheduler.define(() => this.selectOscillator(XOSC));
  }

  reset(): void {
    this.slow.reset(PERIOD_32K_RCOSC);
  }

  /** The length of one CPU cycle. */
  get cyclePeriod(): Ticks {
    return PERIOD_32MHZ << this.hardware.registers.get(CLKCONSTA.CLKSPD);
  }

  /** The period of the selected oscillator, before CLKSPD divides it. */
  get oscillatorPeriod(): Ticks {
    return PERIOD_32MHZ << this.hardware.registers.get(CLKCONSTA.OSC);
  }

  /** The debug interface's TIMERS_OFF and TIMER_SUSPEND. */
  suspendTimers(isSuspended: boolean): void {
    this.slow.setRunning(!isSuspended);
  }

  private obeyCommand(): void {
    const { registers, scheduler } = this.hardware;
    if (registers.get(CLKCONCMD.OSC) === RCOSC) {
      scheduler.cancel(this.crystalStable);
      return this.selectOscillator(RCOSC);
    }
    const running = registers.get(CLKCONSTA.OSC);
    if (running === RCOSC && !scheduler.isScheduled(this.crystalStable)) {
      scheduler.schedule(this.crystalStable, scheduler.now + XOSC_START_UP);
    }
    this.selectOscillator(running);
  }

  private selectOscillator(source: number): void {
    const { registers } = this.hardware;
    registers.set(CLKCONSTA.OSC, source);
    // The RC oscillator cannot give 32 MHz, and the timer tick cannot outrun the system clock (§4.5).
    const clockSpeed = Math.max(registers.get(CLKCONCMD.CLKSPD), source === RCOSC ? 1 : 0);
    registers.set(CLKCONSTA.CLKSPD, clockSpeed);
    registers.set(CLKCONSTA.TICKSPD, Math.max(registers.get(CLKCONCMD.TICKSPD), clockSpeed));
    if (source === RCOSC) this.selectSlowOscillator(registers.get(CLKCONCMD.OSC32K));
  }

  private selectSlowOscillator(source: number): void {
    this.hardware.registers.set(CLKCONSTA.OSC32K, source);
    this.slow.setPeriod(source === RCOSC ? PERIOD_32K_RCOSC : PERIOD_32K_XOSC);
  }
}
