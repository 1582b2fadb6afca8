import { readdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { statusOf } from './read-file.js';

const loosened = (name: string): string => name.normalize().replace(/[\s-]/g, '_').toLowerCase();

/**
 * SDCC's line marks have an underscore for each space or dash in a file's name. Windows may change the name's case, and
 * macOS how its accents are coded.
 */
export const looseName = (path: string): string => loosened(basename(path.replaceAll('\\', '/')));

/** By their loose names. */
function namesIn(folder: string): Map<string, string> {
  try {
    return new Map(readdirSync(folder).map((name) => [loosened(name), name]));
  } catch {
    return new Map();
  }
}

const MOST_FOLDERS_REMEMBERED = 32;
const remembered = new Map<string, { readonly changedAt: number | undefined; readonly names: Map<string, string> }>();

/** Many images share a build folder, and listing it for each would cost the square of their number. */
function rememberedNamesIn(folder: string): Map<string, string> {
  const changedAt = statusOf(folder)?.ctimeMs;
  const known = remembered.get(folder);
  if (known && known.changedAt === changedAt) return known.names;
  if (remembered.size >= MOST_FOLDERS_REMEMBERED) remembered.clear();
  const names = namesIn(folder);
  remembered.set(folder, { changedAt, names });
  return names;
}

/** Finds files whose paths were recorded relative to a folder that is no longer known. */
export class FileFinder {
  private readonly listed = new Map<string, Map<string, string>>();

  constructor(private readonly folders: readonly string[]) {}

  /** Each file that one of the paths leads to from one of the folders, likeliest first. It looks no further than asked. */
  *find(paths: readonly string[]): Generator<string, undefined> {
    const tried = new Set<string>();
    for (const path of paths) {
      for (const folder of this.folders) {
        const found = this.match(resolve(folder, path.replaceAll('\\', '/')));
        if (found === undefined || tried.has(found)) continue;
        tried.add(found);
        yield found;
      }
    }
  }

  first(paths: readonly string[]): string | undefined {
    return this.find(paths).next().value;
  }

  private match(path: string): string | undefined {
    // A folder's time is coarse, so its remembered names may lack a file that is brand new.
    if (statusOf(path)?.isFile()) return path;
    const folder = dirname(path);
    const names = this.listed.get(folder) ?? rememberedNamesIn(folder);
    this.listed.set(folder, names);
    const name = names.get(looseName(path));
    const found = name && join(folder, name);
    return found && statusOf(found)?.isFile() ? found : undefined;
  }
}
