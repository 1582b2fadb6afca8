import {
  closeSync,
  constants,
  lstatSync,
  openSync,
  readlinkSync,
  readSync,
  rmSync,
  symlinkSync,
  writeSync,
} from 'node:fs';
import type { Readable } from 'node:stream';
import { ReadStream } from 'node:tty';
import { InputError } from '../../protocol/input-error.js';
import { fileError, statusOf } from '../files/read-file.js';
import { MOST_BACKLOG } from '../serial/port.js';
import { duplicate, hasInput, makeRaw, unlockPty } from './libc.js';

const OPEN_FLAGS = constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK;
const RETRY_MS = 5;
/** Closing a pty drops what its client has not read, so the client gets this long. */
const LINGER_MS = 500;

export interface PtyOptions {
  /** Given a stream of what clients write: one for all, or with `onHangUp` one for each. */
  readonly readFrom: (source: Readable) => void;
  /** A client that has written something has closed the pty. What it left unread is dropped. */
  readonly onHangUp?: () => void;
  readonly warn: (message: string) => void;
}

/** A link that a killed emulator left leads nowhere, or to a pty that was made after it. */
function isStaleLink(path: string): boolean {
  const link = lstatSync(path);
  if (!link.isSymbolicLink() || !/^\/dev\/(?:pts\/|ttys)\d+$/.test(readlinkSync(path))) return false;
  return (statusOf(path)?.ctimeMs ?? Infinity) > link.mtimeMs;
}

function link(device: string, path: string): void {
  if (lstatSync(path, { throwIfNoEntry: false })) {
    if (!isStaleLink(path))
      throw InputError.inFile(path, 'this exists already, and would be replaced by a link to the pty');
    rmSync(path);
  }
  symlinkSync(device, path);
}

/** A raw pseudo-terminal that programs open at `path`, as they would a serial port. */
export class Pty {
  private readonly master: number;
  private readonly device: string;
  /** Reading the master fails while nobody has the other end open, so we do. We let go to learn of a hang-up. */
  private slave: number | undefined;
  private input: Readable | undefined;
  private backlog: Uint8Array = new Uint8Array();
  private retry: NodeJS.Timeout | undefined;
  private isClosed = false;

  constructor(
    private readonly name: string,
    private readonly path: string,
    private readonly options: PtyOptions,
  ) {
    if (process.platform === 'win32') throw new InputError(`${name}: Windows has no ptys`);
    try {
      this.master = openSync('/dev/ptmx', OPEN_FLAGS);
      this.device = unlockPty(this.master);
      makeRaw(this.holdSlave());
      link(this.device, path);
    } catch (error) {
      throw new InputError(`${name}: ${fileError(path, error).message}`);
    }
    this.listen();
  }

  write(bytes: Uint8Array): void {
    if (this.backlog.length >= MOST_BACKLOG) {
      return this.options.warn(`${this.name}: 1 MB of output is waiting for a client to read it; more is dropped`);
    }
    this.backlog = Buffer.concat([this.backlog, bytes]);
    this.flush();
  }

  close(): void {
    this.isClosed = true;
    this.input?.destroy();
    if (statusOf(this.path)?.rdev === statusOf(this.device)?.rdev) rmSync(this.path, { force: true });
    const slave = this.holdSlave();
    const deadline = performance.now() + LINGER_MS;
    const finish = (): void => {
      const isUnread = this.backlog.length > 0 || hasInput(slave);
      if (isUnread && performance.now() < deadline) return void setTimeout(finish, RETRY_MS);
      clearTimeout(this.retry);
      for (const descriptor of [slave, this.master]) closeSync(descriptor);
    };
    finish();
  }

  private holdSlave(): number {
    return (this.slave ??= openSync(this.device, OPEN_FLAGS));
  }

  /** The stream closes its descriptor when it ends, hence the duplicate. */
  private listen(): void {
    const { readFrom, onHangUp } = this.options;
    const input = (this.input = new ReadStream(duplicate(this.master)));
    readFrom(input.on('error', () => input.destroy()));
    if (!onHangUp) return;
    input.once('data', () => {
      if (this.slave !== undefined) closeSync(this.slave);
      this.slave = undefined;
    });
    input.on('close', () => {
      if (this.isClosed) return;
      this.dropUnread();
      onHangUp();
      this.listen();
    });
  }

  private dropUnread(): void {
    const slave = this.holdSlave();
    const scratch = Buffer.alloc(4096);
    this.backlog = new Uint8Array();
    try {
      while (readSync(slave, scratch) > 0);
    } catch {
      // EAGAIN: it is empty.
    }
  }

  private flush(): void {
    clearTimeout(this.retry);
    try {
      while (this.backlog.length > 0) this.backlog = this.backlog.subarray(writeSync(this.master, this.backlog));
    } catch {
      // EAGAIN: the pty holds only a few KB for a client that is not reading.
      this.retry = setTimeout(() => this.flush(), RETRY_MS);
    }
  }
}
