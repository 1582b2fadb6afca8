// Neither CCLib nor CCLoader is in Debian, so these hosts are ours. test/field runs the real ones, if it has them.

import { existsSync, readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { descriptor } from '../../support/dma.js';
import {
  erased,
  eventually,
  portClient,
  randomImage,
  scratchPath,
  serialClient,
  serveDebugPort,
} from '../../support/probe.js';
import { PROGRAM, start } from '../../support/processes.js';
import { tool } from '../../support/sdcc.js';
import { dice } from '../../support/random-code.js';
import { SEED } from '../../support/set-up.js';

async function serveSketch(flag, flags = []) {
  const [path, file] = [scratchPath('serial port'), scratchPath('chip.bin')];
  const emulator = await serveDebugPort([`--${flag}`, `pty:${path}`, '--flash', file, ...flags]);
  await emulator.waitFor('stderr', new RegExp(`${flag}: listening on ${path}\n`));
  const finalFlash = async () => (emulator.child.kill(), await emulator.exited, readFileSync(file));
  /** Closes a client, and gives the emulator the moment that any real host takes to start. */
  const reopen = async (client) => (client.close(), await setTimeout(300), serialClient(path));
  return Object.assign(emulator, { path, file, finalFlash, reopen, open: () => serialClient(path) });
}

describe("CCLib's proxy", () => {
  const frame = (client, ...bytes) => client.ask([...bytes, 0, 0, 0].slice(0, 4), 3);
  const execute = async (client, ...bytes) => (await frame(client, 6 + bytes.length, ...bytes))[2];

  async function writeXdata(client, address, bytes) {
    await execute(client, 0x90, address >> 8, address & 0xff);
    for (const byte of bytes) for (const code of [[0x74, byte], [0xf0], [0xa3]]) await execute(client, ...code);
  }

  it('starts in debug mode, and relays each command', async () => {
    const client = (await serveSketch('cclib')).open();
    for (const [request, reply] of [
      [[0xf0], [1, 0, 0]],
      [[0xf1], [1, 0, 1]],
      [[0x03], [1, 0xa5, 0x24]],
      [[0x04], [1, 0, 0x22]],
      [
        [0x0c, 0x22],
        [1, 0, 0x22],
      ],
      [[0x0b], [1, 0, 0x22]],
      [
        [0x09, 0x02, 0x12, 0x34],
        [1, 0, 0],
      ],
      [
        [0x08, 0x74, 0x41],
        [1, 0, 0x41],
      ],
      [
        [0x07, 0x04],
        [1, 0, 0x42],
      ],
      [[0x06], [1, 0, 0x42]],
      [[0x05], [1, 0x12, 0x35]],
      [[0x0e], [1, 0, 0x02]],
      [[0x0f], [1, 0, 0x22]],
      [
        [0x0a, 0x08, 0x01],
        [2, 0, 3],
      ],
      [[0x77], [2, 0, 0xff]],
      [[0x02], [1, 0, 0]],
      [[0x04], [2, 0, 2]],
      [[0x01], [1, 0, 0]],
      [[0x0d], [1, 0, 0xa2]],
    ]) {
      expect(await frame(client, ...request), String(request)).toEqual(reply);
    }
  });

  it('uses a table of commands that the host gives it', async () => {
    const client = (await serveSketch('cclib')).open();
    expect(await frame(client, 0xf2)).toEqual([3, 0, 0]);
    expect(await client.ask([7, ...new Array(15).fill(0x20)], 3)).toEqual([1, 0, 7]);
    expect(await frame(client, 0x04)).toEqual([1, 0, 0x26]);
  });

  it('carries a page into flash, after a host that died in a burst', async () => {
    const emulator = await serveSketch('cclib');
    const first = emulator.open();
    await first.write([0x0a, 0x08, 0x00, 0, 1, 2, 3]);
    const client = await emulator.reopen(first);
    const page = randomImage(2048);
    expect(await frame(client, 0x0c, 0x22)).toEqual([1, 0, 0x22]);
    await writeXdata(client, 0x1000, [
      ...descriptor({ from: 0x6260, fromStep: 0, to: 0, len: 2048, trigger: 31 }),
      ...descriptor({ from: 0, to: 0x6273, toStep: 0, len: 2048, trigger: 18 }),
    ]);
    await writeXdata(client, 0x70d2, [0x08, 0x10, 0x00, 0x10, 0x03]);
    expect(await frame(client, 0x0a, 0x08, 0x00)).toEqual([3, 0, 0]);
    expect(await client.ask(page, 3)).toEqual([1, 0, 0x22]);
    await writeXdata(client, 0x6270, [0x06]);
    // It ends with no more traffic.
    await eventually(() => readFileSync(emulator.file).subarray(0, 2048).equals(page));
  });

  it('gives up a burst that stops, and then lets another tool have the port', async () => {
    const emulator = await serveSketch('cclib');
    const client = emulator.open();
    await frame(client, 0x0a, 0x00, 0x10);
    expect(await client.ask([1, 2, 3], 3)).toEqual([2, 0, 4]);
    const other = await portClient(emulator.port);
    expect([other.hello[0], await frame(client, 0x04)]).toEqual([0, [2, 0, 3]]);
  });
});

it('a client that makes the pty exclusive does not shut out the next', async () => {
  // Root would be let in regardless.
  const user = process.getuid() === 0 ? ['setpriv', '--bounding-set=-sys_admin', '--inh-caps=-sys_admin'] : ['env'];
  const path = scratchPath('port');
  const emulator = start(user[0], [
    ...user.slice(1),
    process.execPath,
    PROGRAM,
    'run',
    '--halt',
    '--cclib',
    `pty:${path}`,
  ]);
  await emulator.waitFor('stderr', /listening/);
  const [ping, exclusive] = ['syswrite P, "\\xf0\\0\\0\\0"; read P, $_, 3;', 'ioctl P, 0x540c, 0;'];
  for (const steps of [exclusive + ping, ping + exclusive, ping]) {
    const script = `open P, "+<", $ARGV[0] or die $!; ${steps} print unpack "H*"`;
    expect(tool(user[0], [...user.slice(1), 'perl', '-e', script, path])).toBe('010000');
    await setTimeout(300);
  }
});

describe("CCLoader's sketch", () => {
  function block(bytes, error = 0) {
    const sum = bytes.reduce((total, byte) => total + byte, error);
    return [2, ...bytes, (sum >> 8) & 0xff, sum & 0xff];
  }

  async function upload(client, image, verify) {
    const answers = await client.ask([1, verify], 1);
    for (let at = 0; at < image.length; at += 512)
      answers.push(...(await client.ask(block(image.subarray(at, at + 512)), 1)));
    await client.write([4]);
    return new Set(answers);
  }

  it('writes and verifies a whole chip, after a host that died in a block', async () => {
    const emulator = await serveSketch('ccloader', ['--chip', 'cc2533f96']);
    const first = emulator.open();
    await first.write([1, 0, ...block(Buffer.alloc(512)), 2, 9, 9, 9]);
    const image = randomImage(96 * 1024);
    expect(await upload(await emulator.reopen(first), image, 1)).toEqual(new Set([3]));
    expect((await emulator.finalFlash()).equals(image)).toBe(true);
  });

  it('starts the firmware at the end', async () => {
    const emulator = await serveSketch('ccloader', ['--until', '0x0123']);
    await upload(emulator.open(), Buffer.concat([Buffer.from([0x02, 0x01, 0x23]), erased(509)]), 0);
    expect([(await emulator.exited).code, existsSync(emulator.path)]).toEqual([0, false]);
  });

  it('answers a wrong sum with an error, and erases the chip', async () => {
    const emulator = await serveSketch('ccloader');
    const data = randomImage(512);
    expect(await emulator.open().ask([1, 0, ...block(data), ...block(data, 1)], 3)).toEqual([3, 3, 5]);
    expect((await emulator.finalFlash()).equals(erased(0x40000))).toBe(true);
  });

  it('fails to verify past the end of the flash', async () => {
    const emulator = await serveSketch('ccloader', ['--chip', 'cc2530f32']);
    const image = Buffer.concat([randomImage(0x8000), randomImage(512, 2)]);
    expect(await upload(emulator.open(), image, 1)).toEqual(new Set([3, 5]));
  });
});

it.each([
  ['cclib', (byte, at) => (at % 4 === 0 && byte < 240 ? byte % 16 : byte), [0x03, 0, 0, 0], [1, 0xa5, 0x24]],
  ['ccloader', (byte) => (byte < 16 ? byte % 5 : byte), [1, 0], [3]],
])('seeded random bytes into %s, with its replies unread, leave it usable', async (flag, shape, request, reply) => {
  const emulator = await serveSketch(flag, ['--chip', 'cc2530f32']);
  const client = emulator.open();
  await client.write(dice(SEED).bytes(30_000).map(shape));
  client.close();
  // Each round trip is a turn of the emulator's event loop, in which it reads on.
  const other = await portClient(emulator.port);
  for (let turn = 0; turn < 100; turn++) await other.wait(0);
  other.socket.destroy();
  expect(await (await emulator.reopen(client)).ask(request, reply.length)).toEqual(reply);
  expect(emulator.stderr).not.toContain('internal error');
});
