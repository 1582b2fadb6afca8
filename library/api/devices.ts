import type { PinName } from './ports.js';
import type { Duration } from './time.js';

export interface Device {
  /** What snapshots are to keep: an object of numbers, booleans, strings, `Uint8Array`s, arrays and such objects. */
  readonly state?: object;
}

/** `cs` is active low. */
export type SpiPins = Readonly<Record<'sck' | 'mosi' | 'miso' | 'cs', PinName>>;

/** A slave on four pins. `select` and `receive` return the byte to send next, or `undefined` to leave MISO floating. */
export interface SpiDevice extends Device {
  /** 0 by default. A device of mode 0 also works in 3, and one of mode 1 in 2. */
  readonly mode?: 0 | 1 | 2 | 3;
  readonly isLsbFirst?: boolean;
  select?(): number | undefined;
  receive(byte: number): number | undefined;
  /** `isAligned` is false if CS rose within a byte. */
  deselect?(isAligned: boolean): void;
}

/** A slave on the I2C bus of a CC2533. It acknowledges unless `start` or `write` returns false. */
export interface I2cDevice extends Device {
  /** Seven bits. */
  readonly address: number;
  /** How long it holds SCL low after each byte. */
  readonly stretch?: Duration;
  start?(direction: 'read' | 'write'): boolean | undefined;
  write(byte: number): boolean | undefined;
  read(): number;
  stop?(): void;
}

/** A 25-series serial flash of 128 KB. */
export interface SpiFlash {
  /** To fill and to inspect. It starts erased. */
  readonly contents: Uint8Array;
}
