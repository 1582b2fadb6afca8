import { spawnSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ENVIRONMENT, median, PROGRAM, REPEATS, type Report, scratch, type Stats, timed } from './harness.js';

const FLASH_SIZE = 256 * 1024;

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

export async function benchFlashing(report: Report): Promise<void> {
  const runs = [];
  for (let round = 0; round < REPEATS; round++) runs.push(await flashingTimes());
  const ratio = median(runs.map(({ emulated, host }) => emulated / host));
  const [emulated, host] = [runs.map((run) => run.emulated), runs.map((run) => run.host)].map(median);
  const measure = `cc-tool, 256 KB: times faster than emulated (${host.toFixed(1)} s for ${emulated.toFixed(1)} s)`;
  report(measure, ratio.toFixed(1), '3 or more', ratio >= 3);
}
