// The system clock and the 32 kHz clock: SWRU191F §4.4.
// Not modelled: the drift and calibration of the RC oscillators, and the start-up of the 32 kHz crystal.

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
  /** The 32 kHz clock had made `edgesAtOrigin` rising edges since reset at the time `origin`. */
  readonly state = { origin: 0, edgesAtOrigin: 0 };
  /** Told when the 32 kHz clock changes its rate. */
  readonly slowClockListeners: (() => void)[] = [];
  private readonly crystalStable: EventId;

  constructor(private readonly hardware: Hardware) {
    hardware.registers.mount('clock', CLKCONCMD, { afterWrite: () => this.obeyCommand() });
    hardware.registers.mount('clock', CLKCONSTA);
    this.crystalStable = hardware.scheduler.define(() => this.selectOscillator(XOSC));
  }

  reset(): void {
    this.state.origin = this.hardware.scheduler.now;
    this.state.edgesAtOrigin = 0;
  }

  /** The length of one CPU cycle. */
  get cyclePeriod(): Ticks {
    return PERIOD_32MHZ << this.hardware.registers.get(CLKCONSTA.CLKSPD);
  }

  /** The period of the selected oscillator, before CLKSPD divides it. */
  get oscillatorPeriod(): Ticks {
    return PERIOD_32MHZ << this.hardware.registers.get(CLKCONSTA.OSC);
  }

  /** Rising edges of the 32 kHz clock since reset. */
  get slowEdges(): number {
    return this.state.edgesAtOrigin + Math.floor(this.sinceOrigin / this.slowPeriod);
  }

  get slowClockLevel(): number {
    return this.sinceOrigin % this.slowPeriod < this.slowPeriod / 2 ? 1 : 0;
  }

  timeOfSlowEdge(edge: number): Ticks {
    return this.state.origin + (edge - this.state.edgesAtOrigin) * this.slowPeriod;
  }

  private get sinceOrigin(): Ticks {
    return this.hardware.scheduler.now - this.state.origin;
  }

  private get slowPeriod(): Ticks {
    return this.hardware.registers.get(CLKCONSTA.OSC32K) === RCOSC ? PERIOD_32K_RCOSC : PERIOD_32K_XOSC;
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
    const { registers, scheduler } = this.hardware;
    if (source === registers.get(CLKCONSTA.OSC32K)) return;
    this.state.edgesAtOrigin = this.slowEdges;
    this.state.origin = scheduler.now;
    registers.set(CLKCONSTA.OSC32K, source);
    for (const listener of this.slowClockListeners) listener();
  }
}
