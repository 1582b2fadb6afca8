import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const MODELS = {
  small: ['--model-small'],
  medium: ['--model-medium'],
  large: ['--model-large'],
  'small --stack-auto': ['--model-small', '--stack-auto'],
  'large --stack-auto': ['--model-large', '--stack-auto'],
};

export function scratchFolder() {
  return mkdtempSync(join(process.env.CC25EMU_SCRATCH ?? tmpdir(), 'case-'));
}

/** Writes the files into a new folder, and returns it. */
export function writeFiles(files, folder = scratchFolder()) {
  for (const [name, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), contents);
  }
  return folder;
}

/** Files of test/firmware, by their base names. */
export function fixtures(...names) {
  return Object.fromEntries(
    names.map((name) => [basename(name), readFileSync(join(ROOT, 'test/firmware', name), 'utf8')]),
  );
}

export function tool(program, args, cwd) {
  return execFileSync(program, args, { cwd, encoding: 'utf8', stdio: 'pipe', maxBuffer: 1 << 28 });
}

const sourcesOf = (files) => Object.keys(files).filter((name) => name.endsWith('.c'));

function build(files, flags, link) {
  const folder = writeFiles(files);
  const sources = sourcesOf(files);
  const sdcc = (...args) => tool('sdcc', ['-mmcs51', ...flags, ...args], folder);
  for (const source of sources) sdcc('-c', source);
  sdcc('--xram-size', '0x1c00', ...link, ...sources.map((source) => basename(source).replace(/c$/, 'rel')));
  return folder;
}

/**
 * Builds the .c files, the first of which has main(), and returns the path of the .ihx. A run of the tests makes each
 * build once, and every caller gets a copy of its own.
 */
export function compile(files, flags = MODELS.large, { debug = true, link = [] } = {}) {
  const recipe = [files, [...(debug ? ['--debug'] : []), ...flags], link];
  const name = basename(sourcesOf(files)[0]).replace(/c$/, 'ihx');
  const { CC25EMU_SCRATCH } = process.env;
  if (!CC25EMU_SCRATCH) return join(build(...recipe), name);
  const kept = join(CC25EMU_SCRATCH, `build-${createHash('sha256').update(JSON.stringify(recipe)).digest('hex')}`);
  try {
    if (!existsSync(kept)) renameSync(build(...recipe), kept);
  } catch (error) {
    // Another worker may have been quicker.
    if (!existsSync(kept)) throw error;
  }
  const folder = scratchFolder();
  cpSync(kept, folder, { recursive: true, preserveTimestamps: true });
  return join(folder, name);
}

/** Assembles code that starts at address 0, and returns the path of the .ihx. */
export function assemble(source) {
  const folder = writeFiles({ 'code.asm': `.area CODE (ABS)\n.org 0\n${source}\n` });
  tool('sdas8051', ['-o', 'code.asm'], folder);
  tool('sdld', ['-n', '-i', 'code.ihx', 'code.rel'], folder);
  return join(folder, 'code.ihx');
}

/** The number of the line that ends in the comment `@mark`. */
export function lineOf(source, mark) {
  const line = source.split('\n').findIndex((text) => text.includes(`/* @${mark} */`)) + 1;
  if (line === 0) throw new Error(`no line is marked @${mark}`);
  return line;
}

/** What the same program prints when gcc builds it for this host. */
export function runOnHost(files, flags = []) {
  const folder = writeFiles(files);
  tool('gcc', [...flags, ...sourcesOf(files), '-o', 'host'], folder);
  return tool('./host', [], folder);
}
