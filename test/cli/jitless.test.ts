import { expect, it } from 'vitest';
import { cc25emu, PROGRAM, start } from '../support/processes.js';
import { compile, fixtures, runOnHost } from '../support/sdcc.js';

it("under node --jitless a workload gives gcc's checksum, in as many cycles as ever", async () => {
  const files = fixtures('workloads/crc.c', 'workloads/platform.h', 'workloads/harness.h');
  const checksum = Buffer.from(runOnHost(files, ['-DREPEAT=1']).trim(), 'hex').reverse();
  const firmware = compile(files, ['-DREPEAT=1']);
  const args = ['run', firmware, '--until', 'done', '--for', '5s', '--dump', 'xdata:0x1e00:4', '--stats'];
  const jitless = await start(process.execPath, ['--jitless', PROGRAM, ...args]).exited;
  expect(jitless).toMatchObject({
    code: 0,
    stdout: `xdata:0x1e00: ${checksum.toString('hex').match(/../g).join(' ')}\n`,
  });
  // Node itself warns on stderr that the flag turns WebAssembly off.
  const cyclesOf = ({ stderr }) => JSON.parse(/^\{.*/m.exec(stderr)[0]).cycles;
  expect(cyclesOf(jitless)).toBe(cyclesOf(await cc25emu(args)));
});
