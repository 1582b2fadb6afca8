// The package as a stranger gets it: no checkout, and a PATH with neither SDCC nor a compiler.

import { cpSync, existsSync, readdirSync, readFileSync, statSync, symlinkSync, truncateSync } from 'node:fs';
import { basename, join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { start } from './support/processes.js';
import { compile, MODELS, ROOT, scratchFolder, writeFiles } from './support/sdcc.js';

/** A clone is built, and every test of the suite competes with that. */
const INSTALL_MS = 400_000;
const NPM_FLAGS = '--prefer-offline --no-audit --no-fund';

const TEST_SOURCE = '#include <cc25emu.h>\nvoid main(void) { test_begin(); CHECK(1); test_end(); }';
const CONSUMER = `
  import { createChip } from 'cc25emu';
  const chip = createChip('node_modules/cc25emu/examples/demo/blink.ihx');
  const count: string = chip.uart0.waitFor(/blink (\\d+)\\s/)[1];
  console.log(count, chip.read('config.period_ms'));
  // @ts-expect-error
  export const mistake = () => chip.run(100);`;

const BUILD_TOOL = /^sd|(?:^|-)(?:g?cc|[cg]\+\+|c[89]9|clang|as|ld|c?make)(?:-|$)/;

/** A folder with a link to every other program on the PATH. */
function pathWithoutCompilers() {
  const links = scratchFolder();
  const folders = process.env.PATH.split(':').filter(
    (folder) => !folder.includes('node_modules') && existsSync(folder),
  );
  const programs = folders.flatMap((folder) => readdirSync(folder).map((name) => [name, join(folder, name)]));
  for (const [name, path] of new Map(programs.reverse()))
    if (!BUILD_TOOL.test(name)) symlinkSync(path, join(links, name));
  return links;
}

let barePath;
beforeAll(() => void (barePath = pathWithoutCompilers()));

/** Resolves to stdout, if the script succeeds. */
async function shell(script, cwd, PATH) {
  const certificates = script.startsWith('npm') && { NODE_EXTRA_CA_CERTS: process.env.CC25EMU_CA_CERTS };
  const env = { ...process.env, ...certificates, PATH };
  const { stdout, stderr, code } = await start('/bin/sh', ['-ec', script], {
    cwd,
    env,
    stdio: ['ignore', 'pipe', 'pipe'],
  }).exited;
  expect(code, `${script}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

/** Each returns the folders of the package and of its command. */
const INSTALLS = {
  'the tarball, in an empty folder': async (cwd) => {
    // As it is built now: another build would pull dist/ from under the other tests.
    await shell(`npm pack --ignore-scripts --pack-destination "${cwd}"`, ROOT, process.env.PATH);
    await shell(`npm install ${NPM_FLAGS} --prefix . ./cc25emu-*.tgz`, cwd, barePath);
    return [join(cwd, 'node_modules/cc25emu'), join(cwd, 'node_modules/.bin')];
  },
  'a git URL, globally': async (cwd) => {
    const repository = scratchFolder();
    cpSync(ROOT, repository, {
      recursive: true,
      filter: (path) => path === ROOT || !/^(?:\.git|node_modules|dist)$/.test(basename(path)),
    });
    const commit = 'git -c user.name=test -c user.email=test@example.com -c commit.gpgSign=false commit -qm all';
    await shell(`git init -q; git add -A; ${commit}`, repository, process.env.PATH);
    await shell(`npm install ${NPM_FLAGS} -g --prefix "${cwd}" "git+file://${repository}"`, cwd, barePath);
    return [join(cwd, 'lib/node_modules/cc25emu'), join(cwd, 'bin')];
  },
};

describe.each(Object.entries(INSTALLS))('from %s', (title, install) => {
  let cwd, installed, bin;
  const run = (script, path = barePath) => shell(script, cwd, `${bin}:${path}`);
  const demo = () => `"${installed}/examples/demo/blink.ihx"`;
  beforeAll(() => void (cwd = scratchFolder()));

  it('installs only what runs, its manual and the licences of what it bundles', { timeout: INSTALL_MS }, async () => {
    [installed, bin] = await install(cwd);
    const own = readdirSync(installed).filter((name) => name !== 'node_modules');
    expect(own).toEqual([
      'CHANGELOG.md',
      'LICENSE',
      'README.md',
      'dist',
      'docs',
      'examples',
      'include',
      'package.json',
    ]);
    expect(readdirSync(join(installed, 'dist/cli'))).toEqual([
      'main.js',
      'package.json',
      'program.js',
      'test-worker.cjs',
    ]);
    const packages = [join(installed, '..'), join(installed, 'node_modules')]
      .filter(existsSync)
      .flatMap((folder) => readdirSync(folder));
    expect(packages.filter((name) => !name.startsWith('.')).sort()).toEqual(['@koromix', 'cc25emu', 'koffi']);
    expect(readFileSync(join(installed, 'dist/THIRD-PARTY-LICENSES.txt'), 'utf8')).toMatch(
      /^tap-parser@[\d.]+$[^]*^yargs@[\d.]+$/m,
    );
  });

  it('gives its version, and keeps its compiled form once it has run a chip', async () => {
    const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
    expect(await run('cc25emu --version')).toBe(`${version}\n`);
    const caches = () => readdirSync(join(installed, 'dist/cli')).filter((name) => name.endsWith('.cache'));
    // It would have none of the emulator's functions.
    expect(caches()).toEqual([]);
    const demo = 'cc25emu demo --gdb 0 --for 1ms';
    await run(demo);
    const path = join(installed, 'dist/cli', caches()[0]);
    const made = statSync(path).ino;
    await run(demo);
    // One that V8 rejects is replaced.
    expect(statSync(path).ino).toBe(made);
    truncateSync(path, 100);
    await run(demo);
    expect(statSync(path).size).toBeGreaterThan(100);
  });

  it('runs the demo, and opens a pty', async () => {
    expect(await run('cc25emu demo --gdb 0 --speed max --uart1 pty:uart')).toContain('blink 2');
  });

  it('debugs in gdb', async () => {
    const session = `cc25emu gdb ${demo()} -- -nx -batch -ex 'break report' -ex continue -ex 'print config.period_ms'`;
    expect(await run(session)).toMatch(/report \(.*\) at \S*blink.c:\d+\n\d+\t.+\n\$1 = 1000/);
  });

  it('flashes with cc-tool', async () => {
    // The stand-in for libusb needs a compiler.
    await run(`cc25emu probe --chip cc2530f32 --flash chip.bin -- cc-tool -e -w ${demo()}:hex`, process.env.PATH);
    expect(await run('cc25emu run --chip cc2530f32 --flash chip.bin --for 1.5s')).toContain('blink 1');
  });

  it('runs a test in C', async () => {
    const include = (await run('cc25emu include-dir')).trimEnd();
    const firmware = compile({ 'one.c': TEST_SOURCE }, [...MODELS.large, `-I${include}`]);
    expect(await run(`cc25emu test "${firmware}"`)).toContain('# 1 of 1 files passed');
  });

  // A global package cannot be imported.
  if (title.includes('globally')) return;

  it('gives a project the library, with types that need no other package', async () => {
    writeFiles({ 'use.mts': CONSUMER }, cwd);
    const tsc = `node "${ROOT}/node_modules/typescript/bin/tsc" --strict --module nodenext --lib es2022,webworker`;
    expect(await run(`${tsc} use.mts; node use.mjs`)).toBe('1 1000\n');
  });
});
