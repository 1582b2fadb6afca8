import { connect, type Socket } from 'node:net';
import {
  encodeMessage,
  LARGEST_REPLY,
  MAGIC,
  type Message,
  MessageReader,
  PROTOCOL_VERSION,
  Request,
  Result,
} from '../../protocol/debug-port/messages.js';
import type { Procedure } from '../../protocol/debug-port/programming.js';
import { InputError } from '../../protocol/input-error.js';
import { quote } from '../../protocol/text.js';
import { findPart, type Part } from '../../src/chip/parts.js';
import { type Endpoint, hostAndPort } from '../listen.js';

const REPLY_TIMEOUT_MS = 10_000;
const NOT_OURS = 'this is not the --debug-port of a cc25emu';

/** The host's end of `--debug-port`. */
export class DebugPortClient {
  private readonly socket: Socket;
  private readonly reader = new MessageReader(LARGEST_REPLY);
  private failure: string | undefined;
  private wake = (): void => undefined;

  constructor(private readonly endpoint: Endpoint) {
    const fail = (cause: string): void => {
      this.failure ??= cause;
      this.socket.destroy();
      this.wake();
    };
    this.socket = connect({ ...endpoint, noDelay: true, timeout: REPLY_TIMEOUT_MS })
      .on('data', (chunk: Buffer) => {
        this.reader.add(chunk);
        this.wake();
      })
      .on('timeout', () => fail(`no reply in ${REPLY_TIMEOUT_MS / 1000} s: the emulator is stopped, or ${NOT_OURS}`))
      .on('close', () => fail('the connection was closed'))
      .on('error', ({ code, message }: NodeJS.ErrnoException) =>
        fail(code === 'ECONNREFUSED' ? 'nothing listens there; start `cc25emu run --debug-port` first' : message),
      );
  }

  /** The first request. Resolves to the part at the other end. */
  async greet(): Promise<Part> {
    const reply = await this.request(Request.hello, [...MAGIC, PROTOCOL_VERSION]);
    return findPart(Buffer.from(reply.subarray(1)).toString()) ?? this.refuse(NOT_OURS);
  }

  async reset(mode: 'debug' | 'run'): Promise<void> {
    await this.request(Request.reset, [Number(mode === 'debug')]);
  }

  async perform<Value>(procedure: Procedure<Value>): Promise<Value> {
    let step = procedure.next();
    while (!step.done) step = procedure.next([...(await this.request(Request.commands, step.value))]);
    return step.value;
  }

  close(): void {
    this.socket.destroy();
  }

  private async request(kind: number, payload: readonly number[]): Promise<Uint8Array> {
    this.socket.write(encodeMessage(kind, payload));
    const reply = await this.nextReply();
    return reply.kind === Result.ok
      ? reply.payload
      : this.refuse(`refused: ${quote(Buffer.from(reply.payload).toString(), 80)}`);
  }

  private async nextReply(): Promise<Message> {
    for (;;) {
      const reply = this.reader.next();
      if (reply) return reply === 'oversized' ? this.refuse(NOT_OURS) : reply;
      if (this.failure) this.refuse(this.failure);
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
  }

  private refuse(cause: string): never {
    throw new InputError(`debug port ${hostAndPort(this.endpoint)}: ${cause}`);
  }
}
