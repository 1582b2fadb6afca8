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
  onOpen: () => void,
): Handlers<'selectFilesystem' | 'openFile' | 'readFile' | 'statFile' | 'closeFile'> {
  // There is no position to keep, so all who have it open share one descriptor.
  let opened = 0;
  const ifOpen = (descriptor: number, reply: () => string): string =>
    descriptor === DESCRIPTOR && opened > 0 ? reply() : fileError(FileError.EBADF);
  return {
    selectFilesystem: () => fileResult(0),
    openFile: ({ path, flags }) => {
      if (path !== file.path) return fileError(FileError.ENOENT);
      if (flags !== READ_ONLY) return fileError(FileError.EACCES);
      onOpen();
      opened++;
      return fileResult(DESCRIPTOR);
    },
    readFile: ({ descriptor, count, offset }) =>
      ifOpen(descriptor, () => fileData(file.contents().subarray(offset, offset + Math.min(count, MAX_REPLY_BYTES)))),
    statFile: ({ descriptor }) => ifOpen(descriptor, () => fileData(fileStatus(file.contents().length))),
    closeFile: ({ descriptor }) =>
      ifOpen(descriptor, () => {
        opened--;
        return fileResult(0);
      }),
  };
}
