import type { RunFlags } from '../flags.js';
import { planRun } from '../machine-options.js';
import { runWorld } from '../run-world.js';

export function run(given: RunFlags): Promise<number> {
  // In `run --gdb blink.ihx`, what follows the flag is no port.
  const holder = (['gdb', 'dap', 'debug-port', 'trace'] as const).find((name) =>
    /\.(?:ihx|hex|bin)$/i.test(given[name] ?? ''),
  );
  const flags = given.firmware === undefined && holder ? { ...given, [holder]: '', firmware: given[holder] } : given;
  return runWorld(planRun(flags));
}
