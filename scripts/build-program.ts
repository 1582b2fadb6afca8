// Bundles the program into one file, which Node starts much faster than many, and copies what it reads as it runs.

import type { Metafile } from 'esbuild';
import { isAscii } from 'node:buffer';
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, cpSync, readFileSync, writeFileSync } from 'node:fs';
import { bundle } from './bundle.js';

const EXECUTABLE = 'dist/cli/main.js';
const PROGRAM = 'dist/cli/program.js';
/** Less to read at each start. */
const COMPACT = { format: 'cjs', minifyWhitespace: true, lineLimit: 200 } as const;
/** The first run keeps what V8 has compiled, so let it be a typical one. */
const FIRST_RUN = ['run', 'examples/demo/blink.ihx', '--for', '5ms', '--gdb', '0', '--check'];

export async function buildProgram(): Promise<Metafile[]> {
  const bundles = await Promise.all([
    bundle('cli/start.ts', { outfile: EXECUTABLE, format: 'cjs', banner: { js: '#!/usr/bin/env node' } }),
    bundle('cli/main.ts', {
      ...COMPACT,
      outfile: PROGRAM,
      // As cli/start.ts calls it.
      banner: { js: '(function (require, programUrl) {' },
      footer: { js: '})' },
      define: { 'import.meta.url': 'programUrl' },
    }),
    bundle('cli/test-worker.ts', { ...COMPACT, outfile: 'dist/cli/test-worker.cjs' }),
  ]);
  if (!isAscii(readFileSync(PROGRAM))) throw new Error(`${PROGRAM} is not all ASCII, as cli/start.ts takes it to be`);
  chmodSync(EXECUTABLE, 0o755);
  writeFileSync('dist/cli/package.json', JSON.stringify({ type: 'commonjs' }));
  for (const script of ['launcher.py', 'pointers.py']) copyFileSync(`stub/gdb/${script}`, `dist/${script}`);
  cpSync('stub/probe/stand-ins', 'dist/stand-ins', { recursive: true });
  cpSync('stub/ucsim/stand-in', 'dist/sdcdb-stand-in', { recursive: true });
  execFileSync(process.execPath, [EXECUTABLE, ...FIRST_RUN], { stdio: 'pipe' });
  return bundles;
}
