// How long it takes to begin, and a run so short that beginning is all of it.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { compile, Emulator, ENVIRONMENT, median, REPEATS, type Report, timed } from './harness.js';

const ROUNDS = 5 * REPEATS;
/** Equal runs differ by this much. */
const NOISE = 0.03;

async function startUpRatio(firmware: string): Promise<number> {
  const bare = await timed(() => once(spawn(process.execPath, ['-e', '0'], { env: ENVIRONMENT }), 'close'));
  let emulator: Emulator | undefined;
  const ready = await timed(() => (emulator = new Emulator(firmware, ['--gdb', '0', '--halt'])).gdbAddress());
  emulator?.child.kill();
  await emulator?.stats();
  return ready / bare;
}

export async function benchStartUp(report: Report): Promise<void> {
  const firmware = compile('workloads/state.c');
  const shortRun = (engine: string): Promise<number> =>
    timed(() => new Emulator(firmware, ['--for', '10ms', '--engine', engine]).stats());
  const [startUps, shortRuns]: number[][] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    startUps.push(await startUpRatio(resolve('examples/demo/blink.ihx')));
    shortRuns.push((await shortRun('translator')) / (await shortRun('interpreter')));
  }
  report('ready for gdb, times `node -e 0`', median(startUps).toFixed(1), '6 or less', median(startUps) <= 6);
  const ratio = median(shortRuns);
  report("a run of 10 ms, times the interpreter's", ratio.toFixed(2), `1, give or take ${NOISE}`, ratio <= 1 + NOISE);
}
