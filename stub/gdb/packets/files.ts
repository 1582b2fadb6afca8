import {
  fileData,
  FileError,
  fileError,
  fileResult,
  fileStatus,
  MAX_REPLY_BYTES,
} from '../../../protocol/rsp/replies.js';
import type { Handlers } from './handlers.js';

export interface ServedFile {
  readonly path: string;
  contents(): Uint8Array;
}

const DESCRIPTOR = 3;
const READ_ONLY = 0;

/** Serves the one file, from memory. No packet reaches the host's disk. */
export function filePackets(
  file: ServedFile,
): Handlers<'selectFilesystem' | 'openFile' | 'readFile' | 'statFile' | 'closeFile'> {
  const ifOpen = (descriptor: number, reply: () => string): string =>
    descriptor === DESCRIPTOR ? reply() : fileError(FileError.EBADF);
  return {
    selectFilesystem: () => fileResult(0),
    openFile: ({ path, flags }) => {
      if (path !== file.path) return fileError(FileError.ENOENT);
      return flags === READ_ONLY ? fileResult(DESCRIPTOR) : fileError(FileError.EACCES);
    },
    readFile: ({ descriptor, count, offset }) =>
      ifOpen(descriptor, () => fileData(file.contents().subarray(offset, offset + Math.min(count, MAX_REPLY_BYTES)))),
    statFile: ({ descriptor }) => ifOpen(descriptor, () => fileData(fileStatus(file.contents().length))),
    closeFile: ({ descriptor }) => ifOpen(descriptor, () => fileResult(0)),
  };
}
