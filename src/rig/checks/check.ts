import type { Chip } from '../../chip/chip.js';
import type { ResetCause } from '../../chip/hardware.js';
import type { Finding } from '../../debug/finding.js';
import type { Symbols } from '../../firmware/symbols.js';

/** What a check is given. */
export interface CheckContext {
  readonly chip: Chip;
  readonly symbols: Symbols;
  /** Of a fault at the PC. A check is heard once for each place. */
  readonly report: (message: string, earlier?: Finding['earlier']) => void;
}

export interface Check {
  /** Plain data, which is saved and restored with the chip. */
  readonly state?: object;
  reset?(cause: ResetCause): void;
  refresh?(): void;
}
