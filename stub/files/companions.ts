// The files that stay beside each object file, and the sources that those name.

import { basename } from 'node:path';
import { type Cdb, type KnownSymbols, parseCdb } from '../../protocol/sdcc/cdb.js';
import { type Listing, parseListing } from '../../protocol/sdcc/listing.js';
import type { DebugFiles } from '../../src/firmware/debug-files.js';
import { cdbMisfit, listingFits } from '../../src/firmware/fit.js';
import type { Image } from '../../src/firmware/image.js';
import { type FileFinder, looseName } from './file-finder.js';
import { readOptional, SIZE_LIMIT } from './read-file.js';

export class Companions {
  private readonly known: KnownSymbols = new Map();

  constructor(
    private readonly image: Image,
    private readonly finder: FileFinder,
    private readonly warn: (message: string) => void,
  ) {}

  /** `objects` are the paths of the object files, as the linker was given them. */
  gather(linked: Cdb, objects: readonly string[]): Omit<DebugFiles, 'map'> {
    const cdb = { ...linked, modules: [...linked.modules] };
    const listings: Listing[] = [];
    const sourcePaths: string[] = [];
    for (const object of objects) {
      const listing = this.first(object, 'rst', parseListing, (found) => listingFits(found, cdb, this.image));
      if (listing) listings.push(listing);
      else cdb.modules.push(...this.libraryModules(object, cdb));
      sourcePaths.push(...((listing ?? this.first(object, 'lst', parseListing))?.sourcePaths ?? []));
    }
    return { cdb, listings, sources: this.sources(cdb, sourcePaths) };
  }

  /** Of an object from a library, the .cdb has only the addresses. Its other records stay in its .adb. */
  private libraryModules(object: string, cdb: Cdb): Cdb['modules'] {
    const fits = ({ modules }: Cdb): boolean =>
      modules.every(({ name }) => cdb.modules.every((known) => known.name !== name)) &&
      cdbMisfit({ ...cdb, modules }, this.image) === undefined;
    return this.first(object, 'adb', (text, path) => parseCdb(text, path, this.known), fits)?.modules ?? [];
  }

  private first<Parsed>(
    object: string,
    extension: string,
    parse: (text: string, path: string) => Parsed,
    fits: (parsed: Parsed) => boolean = () => true,
  ): Parsed | undefined {
    const path = object.replace(/rel$/, extension);
    for (const candidate of this.finder.find([path, basename(path)])) {
      const parsed = readOptional(candidate, SIZE_LIMIT.debugFile, parse, this.warn);
      if (parsed && fits(parsed)) return parsed;
    }
    return undefined;
  }

  private sources(cdb: Cdb, compiledPaths: readonly string[]): DebugFiles['sources'] {
    const names = new Set([...cdb.lines.map(({ file }) => file), ...cdb.modules.map(({ name }) => `${name}.c`)]);
    return new Map(
      [...names].flatMap((name) => {
        const [path] = this.finder.find([
          ...compiledPaths.filter((other) => looseName(other) === looseName(name)),
          name,
        ]);
        return readOptional(path, SIZE_LIMIT.source, (text) => [[name, { path, text }] as const], this.warn) ?? [];
      }),
    );
  }
}
