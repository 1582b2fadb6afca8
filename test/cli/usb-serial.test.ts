import { connect } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { cc25emu, startEmulator } from '../support/processes.js';
import { compile, fixtures } from '../support/sdcc.js';

const RUN = ['run', compile(fixtures('usb-device.c')), '--chip', 'cc2531'];

it('every byte is echoed over TCP, and more than the emulator lets wait', async () => {
  const emulator = startEmulator([...RUN, '--usb-serial', 'tcp:0', '--speed', 'max']);
  const socket = connect(await emulator.portOf('usb-serial'), '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  const sent = Buffer.from(Array.from({ length: 150_000 }, (_, at) => at % 257));
  socket.write(sent);
  let received = Buffer.alloc(0);
  for await (const bytes of socket) if ((received = Buffer.concat([received, bytes])).length >= sent.length) break;
  expect(received.equals(sent)).toBe(true);
  expect(emulator.stderr).toMatch(/^usb-serial: listening on \S+\n$/);
});

it('UART 0 gives up stdio to it', async () => {
  const emulator = startEmulator([...RUN, '--usb-serial', 'stdio']);
  emulator.child.stdin.write('hello\n');
  await emulator.waitFor('stdout', /\n/);
  expect([emulator.stdout, emulator.stderr]).toEqual(['hello\n', '']);
});

it.each([
  [[], '00'],
  [['--usb-serial', 'none'], '00'],
  [['--usb-serial', 'tcp:0'], '01'],
])('with %j the device gets the address %s', async (flags, address) => {
  const { stdout } = await cc25emu([...RUN, ...flags, '--for', '200ms', '--dump', 'xdata:0x6200:1']);
  expect(stdout).toBe(`xdata:0x6200: ${address}\n`);
});

it.each([
  [['--chip', 'cc2530', '--usb-serial', 'tcp:0'], /--usb-serial.*cc2530 has no USB.*cc2531.*cc2540/],
  [['--usb-serial', 'stdio', '--uart0', 'stdio'], /only one of .*--usb-serial can be stdio/],
])('%j is refused', async (flags, message) => {
  expect(await cc25emu([...RUN, ...flags])).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
});
