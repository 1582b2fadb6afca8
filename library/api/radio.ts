import type { Bytes } from './ports.js';
import type { Delay, Duration, WaitOptions } from './time.js';

/** An IEEE 802.15.4 frame as it was sent, whoever heard it. A field that the frame lacks is undefined. */
export interface Frame {
  /** The chip's name. Undefined if the frame was injected. */
  readonly sender: string | undefined;
  /** Emulated seconds, from the start of the preamble to the end of the FCS. */
  readonly start: number;
  readonly end: number;
  readonly channel: number | undefined;
  /** At the sender's antenna. */
  readonly dbm: number;
  /** From the frame control field on, without the FCS. */
  readonly bytes: Uint8Array;
  /** It was sent to its end, with the right FCS. */
  readonly isIntact: boolean;
  readonly type: 'beacon' | 'data' | 'ack' | 'command' | undefined;
  readonly sequence: number | undefined;
  /** The destination's PAN, or else the source's. */
  readonly pan: number | undefined;
  /** A short address is a number, and an extended one 16 hex digits. */
  readonly destination: number | string | undefined;
  readonly source: number | string | undefined;
  readonly payload: Uint8Array;
}

export interface SignalOptions extends Delay {
  /** From 11 to 26. */
  readonly channel: number;
  /** Its strength at every antenna. -60 by default. */
  readonly dbm?: number;
}

export interface InjectOptions extends SignalOptions {
  /** The bytes already end in an FCS, right or wrong. By default the right one is added. */
  readonly hasFcs?: boolean;
}

export interface Air {
  /** The frames that have ended, oldest first, injected ones included. */
  readonly frames: readonly Frame[];
  /** Runs until a chip has sent a matching frame, and takes all up to that one. Frames not yet taken count. */
  waitForFrame(matches?: (frame: Frame) => boolean, options?: WaitOptions): Frame;
  /** Hears each frame as it ends. Returns a function that removes the listener. */
  onFrame(listener: (frame: Frame) => void): () => void;
  /** Sends a frame, which goes out as the chips run. */
  inject(bytes: Bytes, options: InjectOptions): void;
  /** Sends energy that is no frame. */
  jam(duration: Duration, options: SignalOptions): void;
}
