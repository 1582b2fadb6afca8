import { compile, measure, median, REPEATS, type Report } from './harness.js';

/** Each makes about 300 million instructions. */
const WORKLOADS = { crc: 640, sort: 300, arith: 240, state: 1440 };

function benchRun(title: string, args: readonly string[], report: Report): void {
  const secondsWith = (...flags: string[]): number => measure('run', ...args, ...flags).hostSeconds;
  const cost = median(Array.from({ length: REPEATS }, () => secondsWith('--check') / secondsWith()));
  report(`${title}: times as long with --check`, cost.toFixed(1), 'under 5', cost < 5);
}

export function benchChecks(report: Report): void {
  for (const [name, repeat] of Object.entries(WORKLOADS))
    benchRun(name, [compile(`workloads/${name}.c`, `REPEAT=${repeat}`), '--until', 'done'], report);
  const interrupted = compile('checks/lookalikes.c', 'ROUNDS=20000');
  benchRun('interrupts, DMA and unwritten bits', [interrupted, '--until', 'done'], report);
}
