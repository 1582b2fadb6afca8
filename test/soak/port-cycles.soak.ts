import { setTimeout } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { browserRequests } from '../support/browser-requests.js';
import { portClient, scratchPath, serialClient } from '../support/probe.js';
import { tcpClient } from '../support/rsp-client.js';
import { compile, fixtures } from '../support/sdcc.js';
import { expectNoGrowth, startWatched } from './census.js';

const CYCLES = 1000;
/** Longer than a server lingers over a connection that has ended. */
const SETTLE_MS = 1500;
const echo = compile(fixtures('echo.c'));

async function expectCycles(emulator, cycle) {
  const censusAfter = async () => {
    for (let round = 0; round < CYCLES; round++) await cycle(round);
    await setTimeout(SETTLE_MS);
    return emulator.census();
  };
  // The first thousand warm up the compilers.
  expectNoGrowth(await censusAfter(), await censusAfter());
  expect(emulator.code).toBeUndefined();
}

/** Clients leave in each way that they can. */
const leave = (socket, round) => socket[['end', 'destroy', 'resetAndDestroy'][round % 3]]();

it('the debug port serves 1,000 clients in turn', async () => {
  const emulator = startWatched(['run', echo, '--debug-port', '0', '--uart0', 'none']);
  const port = await emulator.portOf('debug-port');
  await expectCycles(emulator, async (round) => {
    const client = await portClient(port);
    await client.enter();
    // GET_CHIP_ID, and half of another command.
    expect(await client.ask(3, [0x68, 0x53, 0x75])).toEqual([0, 0xa5, 0x24]);
    leave(client.socket, round);
  });
});

it('a UART on TCP serves 1,000 clients in turn, and turns away a browser between each two', async () => {
  // The translator would take its megabyte at some point in the middle.
  const emulator = startWatched(['run', echo, '--uart0', 'tcp:0', '--engine', 'interpreter']);
  const port = await emulator.portOf('uart0');
  const requests = Object.values(browserRequests('page'));
  await expectCycles(emulator, async (round) => {
    const browser = await tcpClient(port);
    browser.write(requests[round % requests.length]);
    await browser.closed;
    const client = await tcpClient(port);
    client.write(`round ${round}\n`);
    await client.take(new RegExp(`^0?ROUND ${round}\n`));
    leave(client.socket, round);
  });
});

it.each([
  ['uart1', [0x61], [0x41]],
  ['cclib', [0x03, 0, 0, 0], [1, 0xa5, 0x24]],
])('the pty of --%s serves 1,000 clients in turn', async (flag, request, reply) => {
  const path = scratchPath('pty');
  const emulator = startWatched(['run', echo, `--${flag}`, `pty:${path}`]);
  await emulator.waitFor('stdout', /0/);
  // The firmware's greeting.
  if (flag === 'uart1') await serialClient(path).read(1);
  await expectCycles(emulator, async () => {
    const client = serialClient(path);
    expect(await client.ask(request, reply.length)).toEqual(reply);
    client.close();
  });
});

it("s51's console serves 1,000 clients in turn", async () => {
  const emulator = startWatched(['s51', '-q', '-Z', '0', echo]);
  const port = await emulator.portOf('ucsim');
  await expectCycles(emulator, async (round) => {
    const client = await tcpClient(port);
    client.write(`reset; step; expr ${round} + 1\n`);
    await client.take(new RegExp(`\n${round + 1}\n0> `));
    leave(client.socket, round);
  });
});
