/** Counts what runs on the chips that are given it as an option. Restoring a snapshot takes nothing back. */
export interface Coverage {
  /** Writes lcov's format: the sums so far, by C line, function and branch. */
  saveFile(path: string | URL): void;
}
