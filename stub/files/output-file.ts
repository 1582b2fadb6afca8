import { fstatSync, writeFileSync } from 'node:fs';
import { InputError } from '../../protocol/input-error.js';
import { takeLock } from '../host/file-lock.js';
import { besideFile, fileError, statusOf } from '../host/file-system.js';
import { replaceFile, requireReplaceable } from './replace-file.js';

export function isStdout(path: string): boolean {
  const [status, stdout] = [statusOf(path), fstatSync(1)];
  return path === '-' || (status?.ino === stdout.ino && status.dev === stdout.dev);
}

function requireNotInUse(path: string, realPath: string): void {
  if (!statusOf(besideFile(realPath, 'lock'))) return;
  const unlock = takeLock(realPath);
  if (!unlock) throw InputError.inFile(path, 'an emulator has this open as its flash file');
  unlock();
}

function writerFor(path: string): (contents: Uint8Array | string) => void {
  if (isStdout(path)) return (contents) => process.stdout.write(contents);
  const status = statusOf(path);
  if (status?.isFIFO() || status?.isCharacterDevice()) return (contents) => writeFileSync(path, contents);
  const realPath = requireReplaceable(path);
  requireNotInUse(path, realPath);
  return (contents) => replaceFile(realPath, contents);
}

/** Returns a function that writes a whole file, pipe or stdout. A path that cannot be written is refused now. */
export function prepareOutput(path: string): (contents: Uint8Array | string) => void {
  const attempt = <Value>(action: () => Value): Value => {
    try {
      return action();
    } catch (error) {
      throw fileError(path, error);
    }
  };
  const write = attempt(() => writerFor(path));
  return (contents) => attempt(() => write(contents));
}
