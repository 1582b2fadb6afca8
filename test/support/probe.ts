import { once } from 'node:events';
import { closeSync, constants, openSync, readSync, writeSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { cc25emu, startEmulator } from './processes.js';
import { dice } from './random-code.js';
import { scratchFolder, writeFiles } from './sdcc.js';

export const scratchPath = (name) => join(scratchFolder(), name);
export const fileOf = (name, contents) => join(writeFiles({ [name]: contents }), name);
export const erased = (size) => Buffer.alloc(size, 0xff);

/** Random bytes that are safe to run, and that set no lock bit. */
export function randomImage(size, seed = 1) {
  const image = Buffer.from(dice(seed).bytes(size));
  image.set([0x80, 0xfe]);
  return image.fill(0xff, size - 16);
}

/** cc-tool's output, without its progress counts. It exits with 0 whatever happens. */
export async function ccTool(probeFlags, args) {
  const { stdout, stderr } = await cc25emu(['probe', ...probeFlags, '--', 'cc-tool', ...args]);
  return `${stdout}${stderr}`
    .replace(/ *Progress: \d+%|\r| \([\d.]+ s\.\)/g, '')
    .replace(/\s+/g, ' ')
    .trim();
}

/** A chip that serves its debug port. */
export async function serveDebugPort(flags = []) {
  const emulator = startEmulator(['run', '--debug-port', '0', '--halt', ...flags]);
  const port = await emulator.portOf('debug-port');
  return Object.assign(emulator, { port, at: ['--port', String(port)] });
}

const u32 = (value) => [0, 8, 16, 24].map((shift) => (value >>> shift) & 0xff);
export const message = (type, payload = []) => Buffer.from([type, ...u32(payload.length), ...payload]);
export const HELLO = message(1, [...Buffer.from('cc25emu'), 1]);

/** Written from docs/debug-port.md alone. A reply is its result, and then its payload. */
export async function portClient(port, { greets = true } = {}) {
  const socket = connect({ host: '127.0.0.1', port, noDelay: true });
  onTestFinished(() => void socket.destroy());
  let received = Buffer.alloc(0);
  let wake = () => undefined;
  socket.on('data', (bytes) => ((received = Buffer.concat([received, bytes])), wake()));
  socket.on('close', () => wake()).on('error', () => undefined);
  await once(socket, 'connect');

  async function reply() {
    while (received.length < 5 || received.length < 5 + received.readUInt32LE(1)) {
      if (socket.closed) return 'closed';
      await new Promise((resolve) => (wake = resolve));
    }
    const end = 5 + received.readUInt32LE(1);
    const whole = [received[0], ...received.subarray(5, end)];
    received = received.subarray(end);
    return whole;
  }
  const ask = (type, payload) => (socket.write(message(type, payload)), reply());
  if (greets) socket.write(HELLO);
  const hello = greets && (await reply());
  return { socket, hello, reply, ask, enter: () => ask(2, [1]), wait: (microseconds) => ask(5, u32(microseconds)) };
}

/** Opens a pty as a program opens a serial port. */
export function serialClient(path) {
  let descriptor = openSync(path, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
  const close = () => {
    if (descriptor !== undefined) closeSync(descriptor);
    descriptor = undefined;
  };
  onTestFinished(close);

  async function whole(transfer, bytes) {
    for (let done = 0, tries = 0; done < bytes.length;) {
      try {
        done += transfer(descriptor, bytes, done, bytes.length - done);
      } catch (error) {
        if (error.code !== 'EAGAIN') throw error;
        if (++tries % 200 === 0) await setTimeout(1);
      }
    }
    return [...bytes];
  }
  const write = (bytes) => whole(writeSync, Buffer.from(bytes));
  const read = (count) => whole(readSync, Buffer.alloc(count));
  return { write, read, close, ask: async (bytes, count) => (await write(bytes), read(count)) };
}

/** Resolves once `condition` holds. The test's own time limit ends it otherwise. */
export async function eventually(condition) {
  while (!(await condition())) await setTimeout(10);
}
