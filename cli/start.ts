// The executable. It runs the bundled program from V8's compiled form, which shortens start-up.
// Under another version of Node, V8 rejects that form and compiles the source as usual.

import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';

const read = (name: string): Buffer => readFileSync(new URL(name, import.meta.url));

const script = new Script(read('program.js').toString(), { filename: 'program.js', cachedData: read('program.cache') });
const program = script.runInThisContext() as (require: NodeJS.Require, programUrl: string) => void;
// Reading a large program's symbols would otherwise grow V8's young generation to 32 MB, for good.
setFlagsFromString('--semi-space-growth-factor=1');
// V8 would optimise the interpreter after a hundred instructions, and a short run would wait for that as it exits.
setFlagsFromString('--wasm-tiering-budget=400000000');
program(createRequire(import.meta.url), import.meta.url);
