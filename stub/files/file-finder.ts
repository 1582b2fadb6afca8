import { readdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { statusOf } from './read-file.js';

/** SDCC's line marks have an underscore for each space or dash in a file's name. Windows may change its case. */
export const looseName = (path: string): string =>
  basename(path.replaceAll('\\', '/')).replace(/[\s-]/g, '_').toLowerCase();

/** By their loose names, and by their own. */
function namesIn(folder: string): Map<string, string> {
  try {
    const names = readdirSync(folder);
    return new Map([
      ...names.map((name) => [looseName(name), name] as const),
      ...names.map((name) => [name, name] as const),
    ]);
  } catch {
    return new Map();
  }
}

/** Finds files whose paths were recorded relative to a folder that is no longer known. */
export class FileFinder {
  private readonly listed = new Map<string, Map<string, string>>();

  constructor(private readonly folders: readonly string[]) {}

  /** Each file that one of the paths leads to from one of the folders, likeliest first. */
  find(paths: readonly string[]): string[] {
    const candidates = paths.flatMap((path) =>
      this.folders.map((folder) => resolve(folder, path.replaceAll('\\', '/'))),
    );
    return [...new Set(candidates.flatMap((candidate) => this.match(candidate) ?? []))];
  }

  private match(path: string): string | undefined {
    const folder = dirname(path);
    const names = this.listed.get(folder) ?? namesIn(folder);
    this.listed.set(folder, names);
    const name = names.get(basename(path)) ?? names.get(looseName(path));
    const found = name && join(folder, name);
    return found && statusOf(found)?.isFile() ? found : undefined;
  }
}
