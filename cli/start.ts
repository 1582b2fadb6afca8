// The executable, built as CommonJS, which Node starts sooner.
// It runs the bundled program from V8's compiled form, which shortens start-up.
// That form suits only the Node and the processor that made it, so it is not shipped: the first run of a chip keeps it.

import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { cachedDataVersionTag, setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';

/** Each takes Node some milliseconds to load, and a plain run uses none. */
const LOADED_ON_USE = /^node:(?:child_process|crypto|module|net|os|timers\/promises|worker_threads|zlib)$/;

/** V8 keeps only the functions that have run, and these run too few. */
const TOO_SLIGHT = /^(?:chips|completion|ctl|devices|elf|flash|include-dir|svd)\b|(?:^| )(?:-h|--help|--version)\b/;

const beside = (name: string): string => join(__dirname, name);

function requireOnUse(name: string): unknown {
  const load = (): Record<string | symbol, unknown> => module.require(name) as Record<string | symbol, unknown>;
  return LOADED_ON_USE.test(name) ? new Proxy({}, { get: (_, key) => load()[key] }) : load();
}

function setFlags(): void {
  // Reading a large program's symbols would otherwise grow V8's young generation to 32 MB, for good.
  setFlagsFromString('--semi-space-growth-factor=1');
  // V8 would optimise the interpreter after a hundred instructions, and a short run would wait for that as it exits.
  setFlagsFromString('--wasm-tiering-budget=400000000');
  // With the usual 920, V8's optimiser takes as long as a short run itself.
  setFlagsFromString('--max-inlined-bytecode-size-cumulative=150');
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

// Node's own modules come compiled too, but only for V8's usual flags.
void [process.stdout, process.stderr, performance, module.require('node:assert'), module.require('node:tty')];
setFlags();
const cacheName = `program-${process.version}-${process.arch}-${cachedDataVersionTag()}.cache`;
const cachedData = ifPossible(() => readFileSync(beside(cacheName)));
// esbuild writes ASCII, which is quicker to read as Latin-1.
const script = new Script(readFileSync(beside('program.js'), 'latin1'), { filename: 'program.js', cachedData });
if ((!cachedData || script.cachedDataRejected) && !TOO_SLIGHT.test(process.argv.slice(2).join(' ')))
  process.once('exit', (code) => code === 0 && ifPossible(() => keepCompiledForm(script, cacheName)));
const program = script.runInThisContext() as (require: typeof requireOnUse, programUrl: string) => void;
program(requireOnUse, pathToFileURL(__filename).href);
