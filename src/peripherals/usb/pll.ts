// The 48 MHz PLL of the USB controller: SWRU191F §21.3.

import type { EventId } from '../../chip/scheduler.js';
import { type Ticks, TICKS_PER_MICROSECOND, TICKS_PER_MILLISECOND } from '../../chip/time.js';
import type { Surroundings } from '../surroundings.js';
import { USBCTRL } from './registers.js';

/** The manual gives no figure. */
const LOCK_TIME: Ticks = 32 * TICKS_PER_MICROSECOND;
/** After PM1, firmware may start the PLL while the chip is on its way back to the crystal. */
const CRYSTAL_OVERDUE: Ticks = TICKS_PER_MILLISECOND;

export class Pll {
  readonly state = { startedAt: 0 };
  private readonly lock: EventId;

  constructor(private readonly around: Surroundings) {
    const { scheduler, power, registers, warn } = around;
    this.lock = scheduler.define(() => this.tryToLock(), 'system clock');
    power.sleepListeners.push(() => {
      if (registers.get(USBCTRL.PLL_EN)) warn('USBCTRL.PLL_EN must be cleared before PM1, PM2 or PM3');
      registers.set(USBCTRL.PLL_LOCKED, 0);
    });
    power.wakeListeners.push(() => this.update());
  }

  get isRunning(): boolean {
    const { registers, clocks } = this.around;
    return registers.get(USBCTRL.PLL_LOCKED) === 1 && clocks.isOnCrystal && clocks.state.isSystemRunning;
  }

  /** Follows USBCTRL.PLL_EN. */
  update(): void {
    const { registers, scheduler } = this.around;
    if (!registers.get(USBCTRL.PLL_EN)) {
      registers.set(USBCTRL.PLL_LOCKED, 0);
      scheduler.cancel(this.lock);
    } else if (!registers.get(USBCTRL.PLL_LOCKED) && !scheduler.isScheduled(this.lock)) {
      this.state.startedAt = scheduler.now;
      scheduler.schedule(this.lock, scheduler.now + LOCK_TIME);
    }
  }

  private tryToLock(): void {
    const { registers, scheduler, clocks, warn } = this.around;
    if (clocks.isOnCrystal) return registers.set(USBCTRL.PLL_LOCKED, 1);
    const isOverdue = scheduler.now - this.state.startedAt > CRYSTAL_OVERDUE;
    if (isOverdue) warn('the USB PLL cannot lock until the 32 MHz crystal is selected');
    scheduler.schedule(this.lock, scheduler.now + (isOverdue ? CRYSTAL_OVERDUE : LOCK_TIME));
  }
}
