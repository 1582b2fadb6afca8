import { formatCpuProfile } from '../protocol/cpuprofile.js';
import { formatLcov } from '../protocol/lcov.js';
import type { Chip } from '../src/chip/chip.js';
import { coverageGap, coverageOf } from '../src/rig/coverage/coverage.js';
import { Profiler } from '../src/rig/profile/profiler.js';
import type { Firmware } from './files/load-firmware.js';
import { prepareOutput } from './files/output-file.js';

export interface MeasurementOptions {
  readonly firmware: Firmware;
  /** Paths. */
  readonly coverage?: string;
  readonly profile?: string;
  readonly warn: (message: string) => void;
}

/** Begins what was asked for. Returns a function for each file, which saves it. */
export function beginMeasurements(chip: Chip, options: MeasurementOptions): (() => void)[] {
  const { firmware, coverage, profile, warn } = options;
  const savers: (() => void)[] = [];
  if (coverage !== undefined) {
    const write = prepareOutput(coverage);
    const gap = coverageGap(firmware.symbols);
    if (gap) warn(gap);
    chip.cpu.counts.isOn = true;
    chip.repeatListeners.add(() => (chip.cpu.counts.isOn = !chip.isRepeating));
    savers.push(() => write(formatLcov(coverageOf(firmware, chip.cpu.counts))));
  }
  if (profile !== undefined) {
    const write = prepareOutput(profile);
    const profiler = new Profiler(chip, firmware.symbols);
    savers.push(() => write(formatCpuProfile(profiler.profile)));
  }
  return savers;
}
