import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { InputError } from '../../protocol/input-error.js';
import { Chip } from '../../src/chip/chip.js';
import { fileError } from '../../stub/files/read-file.js';
import { programElf } from '../../stub/gdb/carrier/program-elf.js';
import type { FirmwareFlags } from '../flags.js';
import { firmwareFrom } from '../machine-options.js';
import { ExitCode } from '../report.js';

export function elf(flags: FirmwareFlags, output: string): number {
  if (resolve(output) === resolve(flags.firmware ?? ''))
    throw InputError.inFile(output, 'this would overwrite the firmware');
  const { part, firmware } = firmwareFrom(flags);
  const bytes = programElf(firmware.image, firmware.symbols, new Chip(part));
  try {
    writeFileSync(output, bytes);
  } catch (error) {
    throw fileError(output, error);
  }
  return ExitCode.done;
}
