import { spawn } from 'node:child_process';
import { InputError } from '../../protocol/input-error.js';
import { isRunnable } from '../host/programs.js';

/** An x86 host's own gdb has the i386 architecture. Elsewhere only gdb-multiarch does. */
function candidates(): string[] {
  const named = process.env.CC25EMU_GDB;
  if (named) return [named];
  return ['x64', 'ia32'].includes(process.arch) ? ['gdb', 'gdb-multiarch'] : ['gdb-multiarch', 'gdb'];
}

export function findGdb(): string {
  const program = candidates().find(isRunnable);
  if (program !== undefined) return program;
  throw new InputError(`cannot start ${candidates().join(' or ')}: install it, or name one in CC25EMU_GDB`);
}

/** Runs gdb on this terminal, attached to `address`, until it ends or `signal` ends it. Resolves to its exit code. */
export function launchGdb(
  program: string,
  address: string,
  script: string,
  userArguments: readonly string[],
  signal: AbortSignal,
): Promise<number> {
  const args = ['-q', '-ix', script, '-ex', `target extended-remote ${address}`, ...userArguments];
  return new Promise((resolve, reject) => {
    spawn(program, args, { stdio: 'inherit', signal })
      .on('error', ({ name, message }) =>
        name === 'AbortError' ? resolve(0) : reject(new InputError(`cannot start ${program}: ${message}`)),
      )
      .on('exit', (code) => resolve(code ?? 1));
  });
}
