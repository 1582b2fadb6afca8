import { closeSync, constants, fstatSync, openSync, rmSync } from 'node:fs';
import { besideFile, statusOf } from './file-system.js';
import { lockExclusively } from './libc.js';

/** libuv's flag for opening a file on Windows that nobody else can open. */
const UV_FS_O_EXLOCK = 0x10000000;
const isWindows = process.platform === 'win32';
/** In a shared folder, another user may have put a link or a FIFO there. */
const OPEN_FLAGS = isWindows ? UV_FS_O_EXLOCK : constants.O_NOFOLLOW | constants.O_NONBLOCK;

function openLocked(path: string): number | undefined {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, constants.O_RDONLY | constants.O_CREAT | OPEN_FLAGS);
    if (!isWindows) lockExclusively(descriptor);
    return descriptor;
  } catch (error) {
    if (descriptor !== undefined) closeSync(descriptor);
    if (['EAGAIN', 'EBUSY'].includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  }
}

/**
 * Locks a path, by a hidden file beside it. Returns a function that unlocks and removes it, or undefined if another
 * process has it. The system drops the lock of a process that dies, so a file that is left behind stops nobody.
 */
export function takeLock(realPath: string): (() => void) | undefined {
  const path = besideFile(realPath, 'lock');
  const descriptor = openLocked(path);
  if (descriptor === undefined) return undefined;
  // Its last holder may have removed it between our opening and our locking.
  if (!isWindows && statusOf(path)?.ino !== fstatSync(descriptor).ino) {
    closeSync(descriptor);
    return takeLock(realPath);
  }
  return () => {
    try {
      if (!isWindows) rmSync(path, { force: true });
    } catch {
      // It is another user's, or its folder has become read-only.
    }
    closeSync(descriptor);
  };
}
