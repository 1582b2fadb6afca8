import { expect } from 'vitest';
import { startEmulator } from '../support/processes.js';

const MEGABYTE = 2 ** 20;

/** The real command line. Its `census()` resolves to the memory and the descriptors that it then holds. */
export function startWatched(args) {
  const NODE_OPTIONS = `--expose-gc --import=${new URL('census-taker.js', import.meta.url)}`;
  const emulator = startEmulator(args, { env: { ...process.env, NODE_OPTIONS } });
  async function census() {
    const line = emulator.waitFor('stderr', /census: (.*)\n/, emulator.stderr.length);
    emulator.child.kill('SIGUSR2');
    return JSON.parse((await line)[1]);
  }
  return Object.assign(emulator, { census });
}

export function expectNoGrowth(before, after) {
  const growth = (key) => (after[key] - before[key]) / MEGABYTE;
  const figures = (key) => [before, after].map((census) => (census[key] / MEGABYTE).toFixed(1)).join(' to ');
  console.log(`heap ${figures('bytes')} MB, resident ${figures('rss')} MB, ${after.descriptors} descriptors`);
  expect(after.descriptors).toBeLessThanOrEqual(before.descriptors);
  expect(growth('bytes')).toBeLessThan(1);
  // That has what native code holds, but also whatever room the collector has taken.
  expect(growth('rss')).toBeLessThan(50);
}
