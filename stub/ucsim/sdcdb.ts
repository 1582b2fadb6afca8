// What sdcdb needs besides a console: a .cdb that it can read, and a socket on which it waits for answers.

import { symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { FileFinder } from '../../host/files/file-finder.js';
import { readFile, SIZE_LIMIT } from '../../host/files/read-file.js';
import { type Libraries, libraryFolder, preloading } from '../../host/preloads.js';
import { temporaryFolder } from '../../host/temporary-folder.js';
import { InputError } from '../../protocol/common/input-error.js';
import { decodeText } from '../../protocol/common/text.js';
import { cdbForSdcdb } from '../../protocol/sdcc/sdcdb-dialect.js';
import type { Firmware } from '../../src/program/firmware.js';

const LIBRARY = 'libcc25emu-sdcdb.so';
const STAND_IN: Libraries = {
  need: 'sdcdb needs a C compiler once, to build the library that mends its socket',
  sources: { [LIBRARY]: ['socket.c', '-ldl'] },
  headers: [],
};
const PROGRAM = 'firmware';

interface SdcdbFolder {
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

  const folder = temporaryFolder();
  writeFileSync(join(folder, `${PROGRAM}.cdb`), cdb);

  const finder = new FileFinder([...sourceFolders, dirname(image), ...paths.map((path) => dirname(path))]);
  const links = new Map([...symbols.sourcePaths].map(([name, path]) => [basename(name), path]));
  for (const [, module] of cdb.matchAll(/^M:(\w+)$/gm)) {
    // A module's name has `_` for each other sign in its file's.
    const source = [...links.keys()].find((name) => name.replace(/\.c$/, '').replace(/\W/g, '_') === module);
    const stem = source?.replace(/\.c$/, '') ?? module;
    for (const name of [`${stem}.c`, `${stem}.asm`]) {
      const path = links.get(name) ?? finder.first([name]);
      if (path !== undefined) links.set(name, path);
      // sdcdb would try other signs in its place, for ever.
      else if (module.includes('_')) writeFileSync(join(folder, name), '');
    }
  }
  links.set(`${PROGRAM}.ihx`, image).delete(`${PROGRAM}.cdb`);
  for (const [name, path] of links) symlinkSync(resolve(path), join(folder, name));
  return { arguments: [`--directory=${folder}`, join(folder, PROGRAM)], image: join(folder, `${PROGRAM}.ihx`) };
}

/** Compiles the library if it has to. The result gives sdcdb's environment, for a console at that `HOST:PORT`. */
export function prepareEnvironment(sourceFolder: string): (address: string) => NodeJS.ProcessEnv {
  const folder = libraryFolder(sourceFolder, STAND_IN);
  return (address) => ({ ...preloading(folder, [LIBRARY]), CC25EMU_UCSIM_PORT: address.replace(/.*:/, '') });
}
