import { accessSync, constants, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { InputError } from '../../protocol/input-error.js';
import { formatIntelHex } from '../../protocol/intel-hex.js';
import { fileError, requireNotInput, statusOf } from './read-file.js';
import { realPathOf, replaceFile } from './replace-file.js';

/** Where flash that was read from a chip goes: Intel HEX if the name says so, or else raw. */
export class DumpFile {
  /** Refuses a path that cannot be written, before the chip is touched. */
  constructor(
    private readonly path: string,
    inputs: readonly string[],
  ) {
    requireNotInput(path, inputs);
    const status = statusOf(path);
    if (status?.isDirectory()) throw InputError.inFile(path, 'this is a folder, not a file');
    this.attempt(() => accessSync(status ? path : dirname(realPathOf(path)), constants.W_OK));
  }

  save(flash: Uint8Array): void {
    const { path } = this;
    const contents = /\.(?:hex|ihx)$/i.test(path) ? formatIntelHex(flash) : flash;
    // A pipe or a device is written, not replaced.
    const isSpecial = statusOf(path)?.isFile() === false;
    this.attempt(() => (isSpecial ? writeFileSync(path, contents) : replaceFile(realPathOf(path), contents)));
  }

  private attempt(action: () => void): void {
    try {
      action();
    } catch (error) {
      throw fileError(this.path, error);
    }
  }
}
