import { launchGdb } from '../../stub/gdb/launch.js';
import { Machine } from '../../stub/machine.js';
import type { SerialTarget } from '../../stub/serial/port.js';
import type { RunFlags } from '../flags.js';
import { machineOptionsFrom } from '../machine-options.js';
import { packageFile } from '../package-files.js';
import { complain, ExitCode } from '../report.js';

/** The keyboard is gdb's. */
const withoutInput = (target: SerialTarget): SerialTarget => (target.kind === 'stdio' ? { kind: 'stdout' } : target);

export async function gdb(flags: RunFlags, gdbArguments: readonly string[]): Promise<number> {
  const options = machineOptionsFrom({ ...flags, gdb: '0', halt: true });
  const machine = new Machine({
    ...options,
    uarts: [withoutInput(options.uarts[0]), withoutInput(options.uarts[1])],
    usbSerial: withoutInput(options.usbSerial),
  });
  const terminated = new AbortController();
  // Ctrl-C reaches gdb too, which then interrupts the chip.
  process.on('SIGINT', () => undefined);
  for (const signal of ['SIGTERM', 'SIGHUP']) process.once(signal, () => terminated.abort());
  machine.ended.then(
    () => machine.close(ExitCode.done),
    (error: Error) => {
      complain(error.message);
      machine.close(ExitCode.badInput);
    },
  );
  try {
    await machine.start();
    return await launchGdb(
      machine.addresses.get('gdb') ?? '',
      packageFile('dist/launcher.py'),
      gdbArguments,
      terminated.signal,
    );
  } finally {
    machine.close(ExitCode.done);
  }
}
