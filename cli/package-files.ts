import { fileURLToPath } from 'node:url';

/** A file of the package, by its path from the root. The program runs as dist/cli/main.js. */
export function packageFile(path: string): string {
  return fileURLToPath(new URL(`../../${path}`, import.meta.url));
}
