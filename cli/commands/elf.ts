import { writeFileSync } from 'node:fs';
import { Chip } from '../../src/chip/chip.js';
import { distinctOutputs, fileError } from '../../stub/files/read-file.js';
import { programElf } from '../../stub/gdb/carrier/program-elf.js';
import type { FirmwareFlags } from '../flags.js';
import { firmwareFrom } from '../machine-options.js';
import { ExitCode } from '../report.js';

export function elf(flags: FirmwareFlags, output: string): number {
  const { part, firmware } = firmwareFrom(flags);
  distinctOutputs(firmware.paths)(output);
  const bytes = programElf(firmware.image, firmware.symbols, new Chip(part));
  try {
    writeFileSync(output, bytes);
  } catch (error) {
    throw fileError(output, error);
  }
  return ExitCode.done;
}
