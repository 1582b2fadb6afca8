import { closeSync, openSync, writeFileSync } from 'node:fs';
import { fileError } from '../files/read-file.js';
import type { PortContext, SerialPort } from './port.js';

/** The file is made anew, and only written. */
export function openFile(context: PortContext, path: string): SerialPort {
  let descriptor: number;
  try {
    descriptor = openSync(path, 'w');
  } catch (error) {
    throw fileError(path, error);
  }
  return {
    write: (bytes) => {
      try {
        writeFileSync(descriptor, bytes);
      } catch (error) {
        context.quit(fileError(path, error));
      }
    },
    close: () => closeSync(descriptor),
  };
}
