import { spawn } from 'node:child_process';
import { InputError } from '../../protocol/input-error.js';

/** An x86 host's own gdb has the i386 architecture. Elsewhere only gdb-multiarch does. */
function candidates(): string[] {
  const named = process.env.CC25EMU_GDB;
  if (named) return [named];
  return ['x64', 'ia32'].includes(process.arch) ? ['gdb', 'gdb-multiarch'] : ['gdb-multiarch', 'gdb'];
}

/** Resolves to the exit code, or to undefined if there is no such program. */
function runInTerminal(program: string, args: readonly string[], signal: AbortSignal): Promise<number | undefined> {
  return new Promise((resolve) => {
    spawn(program, args, { stdio: 'inherit', signal })
      .on('error', ({ name }) => resolve(name === 'AbortError' ? 0 : undefined))
      .on('exit', (code) => resolve(code ?? 1));
  });
}

/** Runs gdb on this terminal, attached to `address`, until it ends or `signal` ends it. Resolves to its exit code. */
export async function launchGdb(
  address: string,
  script: string,
  userArguments: readonly string[],
  signal: AbortSignal,
): Promise<number> {
  const args = ['-q', '-ix', script, '-ex', `target extended-remote ${address}`, ...userArguments];
  for (const program of candidates()) {
    const exitCode = await runInTerminal(program, args, signal);
    if (exitCode !== undefined) return exitCode;
  }
  throw new InputError(`cannot start ${candidates().join(' or ')}: install it, or name one in CC25EMU_GDB`);
}
