// Loaded into an emulator that a soak run watches. At each SIGUSR2 it says what the process holds.

import { readdirSync } from 'node:fs';
import process from 'node:process';

process.on('SIGUSR2', () => {
  // The first frees buffers, which only the second counts as gone.
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, external, rss } = process.memoryUsage();
  const census = { bytes: heapUsed + external, rss, descriptors: readdirSync('/dev/fd').length };
  process.stderr.write(`census: ${JSON.stringify(census)}\n`);
});
