// Measures the speed goals as ratios within one run: medians of interleaved repeats.

import { type ChildProcess, execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { table } from '../protocol/format.js';

const PROGRAM = resolve('dist/cli/main.js');
const GDB = process.arch === 'x64' ? 'gdb' : 'gdb-multiarch';
const REPEATS = 5;
/** Each makes about 30 million instructions. Our own runs are this many times longer, to outlast start-up. */
const WORKLOADS = { crc: 64, sort: 30, arith: 24, state: 144 };
const LONGER = 10;
const FLASH_SIZE = 256 * 1024;
/** Node reads any extra certificates at start-up, which would flatter the ratio to `node -e 0`. */
const ENVIRONMENT = { ...process.env, NODE_EXTRA_CA_CERTS: '' };

const scratch = mkdtempSync(join(tmpdir(), 'cc25emu-bench-'));
const median = (values: readonly number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];

interface Stats {
  readonly instructions: number;
  readonly emulatedSeconds: number;
  readonly hostSeconds: number;
}

function compile(name: string, repeat: number): string {
  const firmware = join(scratch, `${name}-${repeat}.ihx`);
  const flags = ['-mmcs51', '--model-large', '--debug', '--xram-size', '0x1c00', `-DREPEAT=${repeat}`];
  execFileSync('sdcc', [...flags, resolve(`test/firmware/workloads/${name}.c`), '-o', firmware]);
  return firmware;
}

async function timed(action: () => unknown): Promise<number> {
  const started = performance.now();
  await action();
  return (performance.now() - started) / 1000;
}

class Emulator {
  readonly child: ChildProcess;
  private readonly closed: Promise<unknown>;
  private stderr = '';

  constructor(firmware: string, flags: readonly string[]) {
    const args = [PROGRAM, 'run', firmware, '--stats', ...flags];
    this.child = spawn(process.execPath, args, { stdio: ['ignore', 'ignore', 'pipe'], env: ENVIRONMENT });
    this.child.stderr?.on('data', (text: Buffer) => (this.stderr += text.toString()));
    this.closed = once(this.child, 'close');
  }

  async gdbAddress(): Promise<string> {
    while (this.child.stderr && !this.stderr.includes('\n')) await once(this.child.stderr, 'data');
    return /listening on (\S+)/.exec(this.stderr)?.[1] ?? '';
  }

  async stats(): Promise<Stats> {
    await this.closed;
    return JSON.parse(this.stderr.trim().split('\n').pop() ?? '') as Stats;
  }
}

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

/** The whole command, from start to exit, against the emulated time: what a real chip and probe would take. */
async function flashingTimes(): Promise<{ emulated: number; host: number }> {
  const [image, chip] = [join(scratch, 'image.bin'), join(scratch, 'chip.bin')];
  const bytes = Buffer.alloc(FLASH_SIZE).map((_, at) => (at < FLASH_SIZE - 16 ? at % 251 : 0xff));
  writeFileSync(image, bytes);
  rmSync(chip, { force: true });
  const args = [PROGRAM, 'probe', '--stats', '--flash', chip, '--', 'cc-tool', '-e', '-w', image, '-v'];
  let output = { stdout: '', stderr: '' };
  const host = await timed(() => (output = spawnSync(process.execPath, args, { encoding: 'utf8', env: ENVIRONMENT })));
  if (!/Verifying flash[^]*Completed/.test(output.stdout) || !readFileSync(chip).equals(bytes)) {
    throw new Error(`cc-tool failed:\n${output.stdout}${output.stderr}`);
  }
  return { emulated: (JSON.parse(output.stderr) as Stats).emulatedSeconds, host };
}

const rows = [['Measure', 'Result', 'Goal', '']];
function report(measure: string, result: string, goal: string, isMet: boolean): void {
  rows.push([measure, result, goal, isMet ? 'met' : 'MISSED']);
  if (!isMet) process.exitCode = 1;
}

async function benchWorkload(name: string, repeat: number): Promise<number> {
  const [short, long] = [compile(name, repeat), compile(name, repeat * LONGER)];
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

async function benchFlashing(): Promise<void> {
  const runs = [];
  for (let round = 0; round < REPEATS; round++) runs.push(await flashingTimes());
  const ratio = median(runs.map(({ emulated, host }) => emulated / host));
  const [emulated, host] = [runs.map((run) => run.emulated), runs.map((run) => run.host)].map(median);
  const measure = `cc-tool, 256 KB: times faster than emulated (${host.toFixed(1)} s for ${emulated.toFixed(1)} s)`;
  report(measure, ratio.toFixed(1), '3 or more', ratio >= 3);
}

try {
  console.log(`${cpus()[0].model}, ${cpus().length} cores, Node ${process.version}; medians of ${REPEATS}\n`);
  const resident: number[] = [];
  for (const [name, repeat] of Object.entries(WORKLOADS)) resident.push(await benchWorkload(name, repeat));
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
  await benchFlashing();
  console.log(table(rows));
} finally {
  rmSync(scratch, { recursive: true });
}
