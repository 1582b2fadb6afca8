// The executable. It runs the bundled program from V8's compiled form, which shortens start-up.
// Under another version of Node, V8 rejects that form and compiles the source as usual.

import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Script } from 'node:vm';

const read = (name: string): Buffer => readFileSync(new URL(name, import.meta.url));

const script = new Script(read('program.js').toString(), { filename: 'program.js', cachedData: read('program.cache') });
const program = script.runInThisContext() as (require: NodeJS.Require, programUrl: string) => void;
program(createRequire(import.meta.url), import.meta.url);
