import { hexBytes } from '../../protocol/format.js';
import { MAX_DAYS } from '../../src/chip/time.js';
import { ENDING_SIGNALS } from '../../stub/host/terminal.js';
import { Machine, type MachineOptions } from '../../stub/machine.js';
import type { RunFlags } from '../flags.js';
import { machineOptionsFrom } from '../machine-options.js';
import { complain, ExitCode, sayStats } from '../report.js';
import { type Dump, parseDump } from '../values.js';

const MOST_FLUSH_MS = 1000;

function printDumps({ chip: { memory }, lines }: Machine, dumps: readonly Dump[]): void {
  const isMidLine = lines.some(({ target, isAtLineStart }) => target.kind === 'stdio' && !isAtLineStart);
  if (isMidLine && dumps.length > 0) process.stdout.write('\n');
  for (const { title, space, address, length } of dumps) {
    const bytes = Array.from({ length }, (_, offset) => memory.peek(memory.locate(space, address + offset)));
    process.stdout.write(`${title}: ${hexBytes(bytes, ' ')}\n`);
  }
}

/** Runs a machine to its end and reports on it. `onStarted` is called once its servers accept. */
export async function runMachine(
  flags: RunFlags,
  options: MachineOptions,
  onStarted?: (machine: Machine) => void,
): Promise<number> {
  const machine = new Machine(options);
  const { chip, debug } = machine;
  const dumps = (flags.dump ?? []).map((text) => parseDump(text, chip.memory));
  for (const signal of ENDING_SIGNALS)
    process.once(signal, () => {
      machine.end('quit');
      // A reader that takes no more output must not keep us alive.
      setTimeout(() => process.exit(), MOST_FLUSH_MS).unref();
    });

  let exitCode: number = ExitCode.badInput;
  let hostSeconds: number;
  try {
    await machine.start();
    onStarted?.(machine);
    const started = performance.now();
    const isOutOfTime = (await machine.ended) === 'time limit';
    hostSeconds = (performance.now() - started) / 1000;
    exitCode = isOutOfTime && flags.until !== undefined ? ExitCode.firmwareFailed : ExitCode.done;
    if (isOutOfTime && flags.for === undefined) complain(`stopped at the limit of ${MAX_DAYS} emulated days`);
  } finally {
    machine.close(exitCode);
  }

  printDumps(machine, dumps);
  if (exitCode === ExitCode.firmwareFailed) {
    const where = debug.symbols.describe(chip.codeAddress);
    complain(`${flags.until} was not reached within ${flags.for ?? 'that time'}; the firmware is at ${where}`);
  }
  if (flags.stats) sayStats(chip, hostSeconds);
  return exitCode;
}

export function run(given: RunFlags): Promise<number> {
  // In `run --gdb blink.ihx`, what follows the flag is no port.
  const holder = (['gdb', 'debug-port', 'trace'] as const).find((name) =>
    /\.(?:ihx|hex|bin)$/i.test(given[name] ?? ''),
  );
  const flags = given.firmware === undefined && holder ? { ...given, [holder]: '', firmware: given[holder] } : given;
  return runMachine(flags, machineOptionsFrom(flags));
}
