// The CPU against s51, what gdb costs, and start-up.

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { compile, Emulator, ENVIRONMENT, median, REPEATS, type Report, scratch, type Stats, timed } from './harness.js';

const GDB = process.arch === 'x64' ? 'gdb' : 'gdb-multiarch';
/** Each makes about 30 million instructions. Our own runs are this many times longer, to outlast start-up. */
const WORKLOADS = { crc: 64, sort: 30, arith: 24, state: 144 };
const LONGER = 10;

/** Instructions a second, over the whole process. */
async function rateOfS51(firmware: string): Promise<number> {
  const done = /(\w+) +_done\b/.exec(readFileSync(firmware.replace(/ihx$/, 'map'), 'latin1'))?.[1];
  let output = '';
  const script = join(scratch, 'commands');
  writeFileSync(script, `file "${firmware}"\nbreak 0x${done}\nrun\nstate\nquit\n`);
  const seconds = await timed(
    () =>
      (output = execFileSync('s51', ['-t', '8052', '-b', '-C', script], {
        stdio: ['ignore', 'pipe', 'inherit'],
      }).toString()),
  );
  return Number(/Inst= (\d+)/.exec(output)?.[1]) / seconds;
}

async function alone(firmware: string): Promise<{ rate: number; runSeconds: number }> {
  let stats: Stats = { instructions: 0, emulatedSeconds: 0, hostSeconds: 0 };
  const seconds = await timed(async () => (stats = await new Emulator(firmware, ['--until', 'done']).stats()));
  return { rate: stats.instructions / seconds, runSeconds: stats.hostSeconds };
}

/** The time that gdb's `continue` takes to reach `done`, with nine more breakpoints in code that has already run. */
async function underGdb(firmware: string): Promise<{ runSeconds: number; residentMB: number }> {
  const emulator = new Emulator(firmware, ['--gdb', '0', '--halt', '--speed', 'max']);
  const others = Array.from({ length: 9 }, (_, index) => `break *${0x800006 + index}`);
  const setUp = [`target remote ${await emulator.gdbAddress()}`, 'tbreak main', 'continue', 'break done', ...others];
  const timedRun = "python import time; t = time.time(); gdb.execute('continue'); print('TOOK', time.time() - t)";
  const commands = [...setUp, timedRun, `shell grep VmHWM /proc/${emulator.child.pid}/status`, 'kill'];
  const output = execFileSync(GDB, ['-nx', '-batch', ...commands.flatMap((command) => ['-ex', command])], {
    stdio: 'pipe',
  }).toString();
  await emulator.stats();
  if (!/Breakpoint 2, done/.test(output)) throw new Error(`gdb did not reach done:\n${output}`);
  return {
    runSeconds: Number(/TOOK (\S+)/.exec(output)?.[1]),
    residentMB: Number(/VmHWM:\s*(\d+)/.exec(output)?.[1]) / 1024,
  };
}

async function startUpRatio(firmware: string): Promise<number> {
  const bare = await timed(() => once(spawn(process.execPath, ['-e', '0'], { env: ENVIRONMENT }), 'close'));
  let emulator: Emulator | undefined;
  const ready = await timed(() => (emulator = new Emulator(firmware, ['--gdb', '0', '--halt'])).gdbAddress());
  emulator?.child.kill();
  await emulator?.stats();
  return ready / bare;
}

async function benchWorkload(name: string, repeat: number, report: Report): Promise<number> {
  const [short, long] = [repeat, repeat * LONGER].map((count) => compile(`workloads/${name}.c`, `REPEAT=${count}`));
  const [theirs, ours, ratios, slowdowns, resident]: number[][] = [[], [], [], [], []];
  for (let round = 0; round < REPEATS; round++) {
    const s51 = await rateOfS51(short);
    const plain = await alone(long);
    const attached = await underGdb(long);
    theirs.push(s51);
    ours.push(plain.rate);
    ratios.push(plain.rate / s51);
    slowdowns.push(100 * (attached.runSeconds / plain.runSeconds - 1));
    resident.push(attached.residentMB);
  }
  const [ourRate, theirRate] = [ours, theirs].map((rates) => (median(rates) / 1e6).toFixed(1));
  report(
    `${name}: times s51 (${ourRate} against ${theirRate} million a second)`,
    median(ratios).toFixed(0),
    '30 or more',
    median(ratios) >= 30,
  );
  report(
    `${name}: slower with gdb and ten breakpoints`,
    `${median(slowdowns).toFixed(0)}%`,
    '10% or less',
    median(slowdowns) <= 10,
  );
  return Math.max(...resident);
}

export async function benchEngine(report: Report): Promise<void> {
  const resident: number[] = [];
  for (const [name, repeat] of Object.entries(WORKLOADS)) resident.push(await benchWorkload(name, repeat, report));
  const startUps: number[] = [];
  for (let round = 0; round < 3 * REPEATS; round++)
    startUps.push(await startUpRatio(resolve('examples/demo/blink.ihx')));
  report('ready for gdb, times `node -e 0`', median(startUps).toFixed(1), '6 or less', median(startUps) <= 6);
  report(
    'most resident, with gdb attached',
    `${Math.max(...resident).toFixed(0)} MB`,
    'under 120 MB',
    Math.max(...resident) < 120,
  );
}
