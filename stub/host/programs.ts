import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import { InputError } from '../../protocol/input-error.js';
import { statusOf } from '../files/read-file.js';

/** Where a program is looked for when there is no PATH. */
const USUAL_PATH = '/usr/bin:/bin';

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statusOf(path)?.isFile() ?? false;
  } catch {
    return false;
  }
}

/** Refuses a program that cannot be started, before any file is made for it. Not for Windows. */
export function requireProgram(program: string): void {
  const folders = program.includes('/') ? [''] : (process.env.PATH ?? USUAL_PATH).split(delimiter);
  const paths = folders.map((folder) => join(folder, program)).filter((path) => statusOf(path));
  if (!paths.some(isExecutable))
    throw new InputError(`cannot run ${program}: ${paths.length > 0 ? 'permission denied' : 'no such program'}`);
}
