// What --profile costs a long run, in time and in the size of its file.

import { statSync } from 'node:fs';
import { join } from 'node:path';
import { compile, measure, median, REPEATS, type Report, scratch } from './harness.js';

export function benchProfile(report: Report): void {
  const firmware = compile('workloads/crc.c', 'REPEAT=640');
  const file = join(scratch, 'crc.cpuprofile');
  const secondsWith = (...flags: string[]): number => measure('run', firmware, '--until', 'done', ...flags).hostSeconds;
  const more = median(Array.from({ length: REPEATS }, () => secondsWith('--profile', file) - secondsWith()));
  const megabytes = statSync(file).size / 1e6;
  report('crc: seconds more with --profile', more.toFixed(2), 'under 2', more < 2);
  report("crc: the profile's size", `${megabytes.toFixed(1)} MB`, 'under 5 MB', megabytes < 5);
}
