// Bundles `cc25emu` and `cc25emu/vitest`, and writes their types.

import { build } from 'esbuild';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type TypeScript from 'typescript';

const ENTRIES = ['index.ts', 'vitest.ts'];

/** File by file and with no type checking, which is quick. Only library/api/ gets types, so no other can leak. */
function writeDeclarations(): void {
  // An import would have the loader parse all of the compiler a second time, to find its exports.
  const ts = createRequire(import.meta.url)('typescript') as typeof TypeScript;
  mkdirSync('dist/library/api', { recursive: true });
  for (const file of [...ENTRIES, ...readdirSync('library/api').map((name) => `api/${name}`)]) {
    const { outputText, diagnostics = [] } = ts.transpileDeclaration(readFileSync(`library/${file}`, 'utf8'), {
      fileName: file,
      compilerOptions: { target: ts.ScriptTarget.ES2023 },
    });
    for (const { messageText } of diagnostics)
      throw new Error(`library/${file}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`);
    writeFileSync(`dist/library/${file.replace(/ts$/, 'd.ts')}`, outputText);
  }
}

export async function buildLibrary(): Promise<void> {
  const bundles = ENTRIES.map((entry) =>
    build({
      ...{ bundle: true, platform: 'node', target: 'node20', format: 'esm', logLevel: 'warning', packages: 'external' },
      ...{ entryPoints: [`library/${entry}`], outdir: 'dist/library', external: ['./index.js'] },
    }),
  );
  writeDeclarations();
  await Promise.all(bundles);
}
