import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { readProfile } from '../support/devtools.js';
import { cc25emu } from '../support/processes.js';
import { assemble, compile, tool } from '../support/sdcc.js';

const image = compile({
  'main.c': `#include <cc2530.h>
    volatile unsigned char sink;
    void unused(void) { sink = 1; }
    void work(void) { sink = 2; }
    void main(void) {
      if (P0_0)
        work();
      else
        unused();
      SLEEPCMD = 6;
      PCON = 1;
    }`,
});
const cwd = dirname(image);
const read = (name) => readFileSync(join(cwd, name), 'utf8');

it('run writes coverage that genhtml reads and a profile that DevTools reads, even if it fails', async () => {
  const flags = ['--coverage', 'run.info', '--profile', 'run.cpuprofile', '--until', 'unused', '--stats'];
  const { stderr, code } = await cc25emu(['run', image, '--for', '1s', ...flags], { cwd });
  expect(code).toBe(1);
  const summary = tool('genhtml', ['--branch-coverage', 'run.info', '-o', 'html'], cwd);
  expect(summary).toMatch(/\(2 of 3 functions\)[^]*\(1 of 2 branches\)/);
  expect(read('run.info')).toMatch(/^DA:7,1\nDA:9,0$/m);

  const stats = JSON.parse(stderr.trim().split('\n').at(-1));
  const { table } = readProfile(read('run.cpuprofile'));
  expect(Object.values(table).reduce((sum, cycles) => sum + cycles)).toBe(stats.cycles);
  expect(table).toHaveProperty(['main/work']);
  // SDCC starts the stack after the registers, and no call goes deeper than one return address.
  expect(stats).toMatchObject({ deepestStack: 7 + 2, powerModeSeconds: { pm2: expect.closeTo(1, 2) } });
});

it('each node of a network has its own files and figures', async () => {
  const nodes = [
    { name: 'sleeper', firmware: 'main.ihx', count: 2, coverage: 'node.info', profile: 'node.cpuprofile' },
    { name: 'spinner', firmware: assemble('mov sp,#0x40\npush acc\nsjmp .') },
  ];
  writeFileSync(join(cwd, 'net.json'), JSON.stringify({ version: 1, nodes }));
  const { stderr } = await cc25emu(['net', join(cwd, 'net.json'), '--for', '100ms', '--stats']);
  const asleep = { powerModeSeconds: { pm2: expect.closeTo(0.1, 3) }, radioSeconds: { rx: 0, tx: 0 } };
  expect(JSON.parse(stderr).nodes).toMatchObject({
    'sleeper-1': asleep,
    'sleeper-2': asleep,
    spinner: { deepestStack: 0x41, estimatedMilliamps: 3.4, powerModeSeconds: { pm2: 0 } },
  });
  expect(read('node-2.info')).toContain('FNDA:1,work');
  expect(readProfile(read('node-1.cpuprofile')).table).toHaveProperty(['main/work']);
});

it.each([
  [['--coverage', 'main.c'], 'would destroy'],
  [['--coverage', 'same', '--profile', 'same'], 'would destroy'],
  [['--coverage', 'early.info', '--profile', 'nowhere/run.cpuprofile'], 'nowhere/run.cpuprofile: no such'],
])('%j is refused before the run, and nothing is written', async (flags, message) => {
  const { stderr, code } = await cc25emu(['run', image, ...flags], { cwd });
  expect([stderr, code]).toEqual([expect.stringContaining(message), 2]);
  expect(['same', 'early.info'].filter((name) => existsSync(join(cwd, name)))).toEqual([]);
});
