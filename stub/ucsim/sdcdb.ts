// What sdcdb needs besides a console: a .cdb that it can read, and a socket on which it waits for answers.

import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { InputError } from '../../protocol/input-error.js';
import { cdbForSdcdb } from '../../protocol/sdcc/sdcdb-dialect.js';
import { decodeText } from '../../protocol/text.js';
import { FileFinder } from '../files/file-finder.js';
import type { Firmware } from '../files/load-firmware.js';
import { readFile, SIZE_LIMIT } from '../files/read-file.js';
import { preloading, standInFolder, type StandIns } from '../probe/stand-in-libraries.js';

const LIBRARY = 'libcc25emu-sdcdb.so';
const STAND_IN: StandIns = {
  need: 'sdcdb needs a C compiler once, to build the library that mends its socket',
  sources: { [LIBRARY]: ['socket.c', '-ldl'] },
  headers: [],
};
const PROGRAM = 'firmware';
/** sdcdb keeps a path in 128 bytes, and does not check. */
const LONGEST_FOLDER = 64;

export interface SdcdbFolder {
  readonly arguments: readonly string[];
  /** What sdcdb will ask the console to load. */
  readonly image: string;
}

/** Makes a folder, which lasts until we exit, with the .cdb and with links to the image and the sources. */
export function prepareFolder({ paths, symbols }: Firmware, sourceFolders: readonly string[]): SdcdbFolder {
  const [image] = paths;
  const cdbPath = paths.find((path) => /\.cdb$/i.test(path));
  if (cdbPath === undefined || symbols.functions.length === 0)
    throw InputError.inFile(image, 'sdcdb needs the .cdb of this build beside it: compile and link with --debug');
  const cdb = cdbForSdcdb(decodeText(readFile(cdbPath, SIZE_LIMIT.debugFile)));

  const isUsable = tmpdir().length + 'cc25emu-XXXXXX'.length < LONGEST_FOLDER && !/[:"]/.test(tmpdir());
  const folder = mkdtempSync(join(isUsable ? tmpdir() : '/tmp', 'cc25emu-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  writeFileSync(join(folder, `${PROGRAM}.cdb`), cdb);

  const finder = new FileFinder([...sourceFolders, dirname(image), ...paths.map((path) => dirname(path))]);
  const links = new Map([...symbols.sourcePaths].map(([name, path]) => [basename(name), path]));
  for (const [, module] of cdb.matchAll(/^M:(\w+)$/gm)) {
    for (const name of [`${module}.c`, `${module}.asm`]) {
      const path = links.get(name) ?? finder.find([name]).at(0);
      if (path !== undefined) links.set(name, path);
    }
  }
  links.set(`${PROGRAM}.ihx`, image).delete(`${PROGRAM}.cdb`);
  for (const [name, path] of links) symlinkSync(resolve(path), join(folder, name));
  return { arguments: [`--directory=${folder}`, join(folder, PROGRAM)], image: join(folder, `${PROGRAM}.ihx`) };
}

/** Compiles the library if it has to. The result gives sdcdb's environment, for a console at that `HOST:PORT`. */
export function prepareEnvironment(sourceFolder: string): (address: string) => NodeJS.ProcessEnv {
  const folder = standInFolder(sourceFolder, STAND_IN);
  return (address) => ({ ...preloading(folder, [LIBRARY]), CC25EMU_UCSIM_PORT: address.replace(/.*:/, '') });
}
