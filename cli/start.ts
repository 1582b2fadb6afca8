// The executable. It runs the bundled program from V8's compiled form, which shortens start-up.
// That form suits only the Node and the processor that made it, so it is not shipped: the first run keeps it.

import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { cachedDataVersionTag, setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';

const beside = (name: string): URL => new URL(name, import.meta.url);

function setFlags(): void {
  // Reading a large program's symbols would otherwise grow V8's young generation to 32 MB, for good.
  setFlagsFromString('--semi-space-growth-factor=1');
  // V8 would optimise the interpreter after a hundred instructions, and a short run would wait for that as it exits.
  setFlagsFromString('--wasm-tiering-budget=400000000');
}

/** The program works without the compiled form, so a missing file or a read-only folder is no error. */
function ifPossible<Value>(action: () => Value): Value | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

function keepCompiledForm(script: Script, name: string): void {
  const draft = beside(`${name}.${process.pid}`);
  // Fails early in a read-only folder.
  writeFileSync(draft, '');
  // The form is stamped with V8's flags, which a command may have changed.
  setFlags();
  writeFileSync(draft, script.createCachedData(), { flush: true });
  renameSync(draft, beside(name));
}

setFlags();
const cacheName = `program-${process.version}-${process.arch}-${cachedDataVersionTag()}.cache`;
const cachedData = ifPossible(() => readFileSync(beside(cacheName)));
const script = new Script(readFileSync(beside('program.js'), 'utf8'), { filename: 'program.js', cachedData });
if (!cachedData || script.cachedDataRejected)
  process.once('exit', () => ifPossible(() => keepCompiledForm(script, cacheName)));
const program = script.runInThisContext() as (require: NodeJS.Require, programUrl: string) => void;
program(createRequire(import.meta.url), import.meta.url);
