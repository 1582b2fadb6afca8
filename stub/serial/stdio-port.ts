import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { InputError } from '../../protocol/input-error.js';
import type { PortContext, SerialPort } from './port.js';

const CTRL_C = 0x03;
/** How long a file or a pipe gets to deliver what it already has, before the chip starts. */
const FIRST_INPUT_MS = 5;

/** A background job that touches its terminal is stopped by the shell. */
function ownsTerminal(): boolean {
  if (process.platform === 'win32') return true;
  if (existsSync('/proc/self/stat')) {
    const [, , group, , , foreground] = readFileSync('/proc/self/stat', 'latin1').replace(/.*\) /s, '').split(' ');
    return group === foreground;
  }
  const groups = execFileSync('ps', ['-o', 'pgid=,tpgid=', '-p', String(process.pid)], { encoding: 'latin1' });
  return new Set(groups.trim().split(/\s+/)).size === 1;
}

/** Keys go to the UART as they are typed, as in a serial terminal. */
function readTerminal(context: PortContext): void {
  process.stdin.setRawMode(true).on('data', (keys: Buffer) => {
    if (keys.includes(CTRL_C)) context.quit();
    else context.receive(keys);
  });
}

/** Input that is there from the start must reach the chip at time 0, or the run would not repeat. */
async function readPipe(context: PortContext): Promise<void> {
  const { stdin } = process;
  context.readFrom(stdin);
  const isPipe = 'connecting' in stdin;
  await new Promise((resolve) => {
    stdin.once('data', resolve).once('end', resolve).once('error', resolve);
    if (isPipe) setTimeout(() => void setImmediate().then(resolve), FIRST_INPUT_MS);
  });
}

export async function openStdio(context: PortContext, withInput: boolean): Promise<SerialPort> {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    // A reader such as `head` has seen enough.
    context.quit(error.code === 'EPIPE' ? undefined : new InputError(`cannot write to stdout: ${error.message}`));
  });
  const reads = withInput && (!process.stdin.isTTY || ownsTerminal());
  if (reads && process.stdin.isTTY) readTerminal(context);
  else if (reads) await readPipe(context);
  return {
    write: (bytes) => process.stdout.write(bytes),
    close: () => {
      if (reads && process.stdin.isTTY) process.stdin.setRawMode(false);
      if (reads) process.stdin.destroy();
    },
  };
}
