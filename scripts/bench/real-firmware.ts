// What people run: a large image, for a few emulated seconds. Each figure is of a whole process, started afresh.

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatIntelHex } from '../../protocol/intel-hex.js';
import { LARGEST_FLASH } from '../../src/core/arena.js';
import {
  COORDINATOR,
  Emulator,
  findInField,
  median,
  REPEATS,
  type Report,
  scratch,
  type Stats,
  timeBareNode,
} from './harness.js';
import { buildFlatProgram, buildWorkload, rateOfS51, rawImage } from './speed.js';

const IMAGES: readonly (readonly [name: string, file: RegExp, part?: string])[] = [
  ['Z-Stack coordinator', COORDINATOR],
  ['Z-Stack router', /router-cc2530-std\.hex$/],
  ['SNZB-02', /SNZB-02_EFEKTA\.hex$/],
  ['DIYRuZ RT', /DIYRuZRT\.hex$/],
  ['AirSense', /DIYRuZ_AirSense_Router\.hex$/],
  ['GenericApp.d51', /CoordinatorEB.Exe.GenericApp\.d51$/],
  ['HostTest', /CC2540_SmartRF_HostTestRelease_All\.hex$/, 'cc2540'],
  ['SimpleBLEPeripheral', /CC2540_SmartRF_SimpleBLEPeripheral\.hex$/, 'cc2540'],
];
/** Emulated seconds, and how often each is timed at least. */
const LENGTHS = [
  [0.1, REPEATS],
  [2, REPEATS],
  [10, REPEATS],
  [200, 1],
] as const;
/** The shorter a run, the more its time varies, so rounds go on for this long. */
const LEAST_MS = 10_000;
/** Times the program's shortest form, which is more than 200 emulated seconds hold. */
const ENDLESS = 10_000;
/** An image that is awake for less of its time is said to sleep. */
const AWAKE = 0.9;

async function timedRun(firmware: string, ...flags: string[]): Promise<Stats & { wall: number }> {
  const started = performance.now();
  const stats = await new Emulator(firmware, ['--uart0', 'none', ...flags]).stats();
  return { ...stats, wall: (performance.now() - started) / 1000 };
}

async function benchImage(report: Report, name: string, crc: string, ...run: [string, ...string[]]): Promise<void> {
  for (const [seconds, rounds] of LENGTHS) {
    const [toInterpreter, toS51]: number[][] = [[], []];
    const started = performance.now();
    for (let round = 0; round < rounds || performance.now() - started < LEAST_MS; round++) {
      const ours = await timedRun(...run, '--for', `${seconds}s`);
      toInterpreter.push(ours.wall / (await timedRun(...run, '--for', `${seconds}s`, '--engine', 'interpreter')).wall);
      if (seconds === 10 && ours.powerModeSeconds.active > AWAKE * seconds)
        toS51.push(ours.instructions / ours.wall / (await rateOfS51(crc)));
    }
    const ratio = median(toInterpreter);
    report(`${name} for ${seconds} s: times the interpreter's time`, ratio.toFixed(2), '1.05 or less', ratio <= 1.05);
    if (toS51.length > 0)
      report(`${name} for ${seconds} s: times s51`, median(toS51).toFixed(1), '25 or more', median(toS51) >= 25);
  }
}

/** The program, over and over until the flash is full. */
function fullHexOf(firmware: string): string {
  const [code, path] = [readFileSync(rawImage(firmware)), join(scratch, 'full.hex')];
  writeFileSync(path, formatIntelHex(Buffer.alloc(LARGEST_FLASH, code)));
  return path;
}

async function benchFullHex(report: Report, firmware: string): Promise<void> {
  const ratios: number[] = [];
  for (let round = 0; round < 5 * REPEATS; round++) {
    const bare = await timeBareNode();
    ratios.push((await timedRun(firmware, '--for', '1ms')).wall / bare);
  }
  report('a 256 KB HEX for 1 ms: times `node -e 0`', median(ratios).toFixed(1), '2 or less', median(ratios) <= 2);
}

export async function benchRealFirmware(report: Report): Promise<void> {
  const [crc, generated] = [buildWorkload('crc', 1), buildFlatProgram(ENDLESS)];
  for (const [name, file, part = 'cc2530'] of IMAGES) {
    const firmware = findInField(file);
    if (firmware) await benchImage(report, name, crc, firmware, '--chip', part);
    else console.log(`No ${name} in CC25EMU_FIELD_DIR: its rows are left out.`);
  }
  await benchImage(report, 'a generated 61 KB', crc, generated);
  await benchFullHex(report, fullHexOf(generated));
}
