import type { Bytes, SerialPort } from './ports.js';
import type { WaitOptions } from './time.js';

export interface UsbOptions {
  /** What switches the pull-up on D+. By default the host copes with either. */
  readonly pullUp?: 'tied' | 'P1.0';
}

/** The fields of a setup packet. Bit 7 of `requestType` says whether it has a `length` to read or `data` to send. */
export interface UsbRequest {
  readonly requestType: number;
  readonly request: number;
  readonly value?: number;
  readonly index?: number;
  readonly length?: number;
  readonly data?: Bytes;
}

export interface UsbResult {
  /** `overflow`: more came than was asked for. `cancelled`: by a bus reset, or because the device left. */
  readonly outcome: 'done' | 'stall' | 'no answer' | 'overflow' | 'cancelled';
  /** The bytes that passed, in either direction. */
  readonly data: Uint8Array;
}

/** A full-speed host. A transfer runs the chip until the device is enumerated, and then until the transfer ends. */
export interface UsbHost {
  waitUntilConfigured(options?: WaitOptions): void;
  control(request: UsbRequest, options?: WaitOptions): UsbResult;
  /** `endpoint` is from 1 to 15. The descriptors say whether it is bulk, interrupt or isochronous. */
  transferIn(endpoint: number, length: number, options?: WaitOptions): UsbResult;
  transferOut(endpoint: number, data: Bytes, options?: WaitOptions): UsbResult;
  /** Loads the host's driver for the device's first CDC ACM function. */
  openSerial(): SerialPort;
  suspend(): void;
  resume(): void;
  /** Resets the bus, and enumerates the device again. */
  reset(): void;
}
