import { writeFileSync } from 'node:fs';
import manifest from '../../package.json' with { type: 'json' };
import { Chip } from '../../src/chip/chip.js';
import { DEFAULT_PART_NAME } from '../../src/chip/parts.js';
import { fileError } from '../../stub/files/read-file.js';
import { chipSvd } from '../../stub/gdb/carrier/svd.js';
import { parsePart } from '../../stub/values.js';
import { ExitCode } from '../report.js';

export function svd(chip: string | undefined, output: string | undefined): number {
  const text = chipSvd(new Chip(parsePart(chip ?? DEFAULT_PART_NAME)), manifest.version);
  try {
    if (output === undefined) process.stdout.write(text);
    else writeFileSync(output, text);
  } catch (error) {
    throw fileError(output ?? 'stdout', error);
  }
  return ExitCode.done;
}
