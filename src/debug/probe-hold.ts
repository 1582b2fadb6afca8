import type { Chip } from '../chip/chip.js';
import type { Ticks } from '../chip/time.js';

/** Whether a tool at the debug port holds the CPU, so that no other front can resume it, and for how long it has. */
export class ProbeHold {
  isProbePresent = false;
  private earlier: Ticks = 0;
  private since: Ticks | undefined;

  constructor(private readonly chip: Chip) {}

  get isOn(): boolean {
    return this.isProbePresent && this.chip.cpu.state.isHeld;
  }

  /** In all. */
  get time(): Ticks {
    const { now } = this.chip;
    return this.earlier + now - (this.since ?? now);
  }

  /** Call when `isOn` may have changed. */
  update(): void {
    this.earlier = this.time;
    this.since = this.isOn ? this.chip.now : undefined;
  }
}
