import {
  closeSync,
  fchmodSync,
  fsyncSync,
  lstatSync,
  openSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { statusOf } from './read-file.js';

/** Where a file is or would be made, past any symbolic links. Its folder must exist. */
export function realPathOf(path: string): string {
  try {
    return realpathSync.native(path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    const folder = realpathSync.native(dirname(path));
    const isLink = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
    return isLink ? realPathOf(resolve(folder, readlinkSync(path))) : join(folder, basename(path));
  }
}

/** A hidden file that belongs to `realPath`. */
export function besideFile(realPath: string, purpose: string): string {
  return join(dirname(realPath), `.${basename(realPath)}.${purpose}`);
}

/** Whatever happens meanwhile, the file is the old one or the new one, whole. It keeps its permissions. */
export function replaceFile(realPath: string, bytes: Uint8Array | string): void {
  const draft = besideFile(realPath, 'new');
  rmSync(draft, { force: true });
  const descriptor = openSync(draft, 'wx');
  try {
    try {
      const old = statusOf(realPath);
      if (old) fchmodSync(descriptor, old.mode);
      writeFileSync(descriptor, bytes);
      fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
    renameSync(draft, realPath);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}
