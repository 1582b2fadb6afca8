/** The chip's end of a serial line, as the host sees it: a UART, or a USB serial port. */
export interface SerialEnd {
  /** The bytes wait until the firmware can take them. */
  receiveFromHost(bytes: Iterable<number>): void;
  readonly bytesWaiting: number;
  /** What the firmware has written and the host has not yet received. */
  readonly bytesInFlight: number[];
  readonly transmitListeners: Set<(byte: number) => void>;
}
