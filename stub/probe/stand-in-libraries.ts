// The C libraries that stand in for libusb, wiringPi and a serial port's modem lines in the user's flashing tool.

import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
} from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';
import { InputError } from '../../protocol/input-error.js';

const LIBUSB = 'libusb-1.0.so.0';
const SERIAL_PORT = 'libcc25emu-serial-port.so';
const SOURCES: Readonly<Record<string, readonly string[]>> = {
  [LIBUSB]: ['libusb.c', 'debug-port.c'],
  'libwiringPi.so': ['wiringPi.c', 'debug-port.c'],
  [SERIAL_PORT]: ['serial-port.c', '-ldl'],
};

function findCompiler(): string[] {
  const named = process.env.CC?.trim();
  const candidates = named ? [named.split(/\s+/)] : [['cc'], ['gcc'], ['clang']];
  const found = candidates.find(([program]) => !spawnSync(program, ['--version'], { stdio: 'ignore' }).error);
  if (found) return found;
  const missing = named ? `CC names ${named}, which cannot be run` : 'none of cc, gcc and clang is installed';
  throw new InputError(
    `probe needs a C compiler once, to build its stand-in for libusb, but ${missing}; install gcc or set CC`,
  );
}

function compile(sourceFolder: string, folder: string): void {
  const [program, ...words] = findCompiler();
  for (const [library, sources] of Object.entries(SOURCES)) {
    const options = ['-shared', '-fPIC', '-O1', `-Wl,-soname,${library}`, '-o', join(folder, library), ...sources];
    const { status, stderr } = spawnSync(program, [...words, ...options], { cwd: sourceFolder, encoding: 'utf8' });
    if (status === 0 && existsSync(join(folder, library))) continue;
    const cause = /.*error.*/i.exec(stderr)?.[0] ?? `exit code ${status}`;
    throw new InputError(`the C compiler ${program} could not build ${library}: ${cause}`);
  }
  copyFileSync(join(sourceFolder, 'wiringPi.h'), join(folder, 'wiringPi.h'));
}

function cacheFolderFor(sourceFolder: string): string {
  const hash = createHash('sha256').update(JSON.stringify(SOURCES));
  for (const name of readdirSync(sourceFolder).sort()) hash.update(readFileSync(join(sourceFolder, name)));
  const cache = process.env.XDG_CACHE_HOME ?? '';
  const root = isAbsolute(cache) ? cache : resolve(homedir(), '.cache');
  return join(root, 'cc25emu', `stand-ins-${process.arch}-${hash.digest('hex').slice(0, 16)}`);
}

/** Undefined if the cache cannot be written, or has a name that would split a search path. */
function makeDraftFor(folder: string): string | undefined {
  try {
    if (/[:;]/.test(folder)) return undefined;
    mkdirSync(join(folder, '..'), { recursive: true });
    return mkdtempSync(`${folder}-`);
  } catch {
    return undefined;
  }
}

/** Returns the folder with the libraries, compiling them if it has to. Without a cache they last until we exit. */
export function standInFolder(sourceFolder: string): string {
  const folder = cacheFolderFor(sourceFolder);
  const isComplete = (): boolean => Object.keys(SOURCES).every((library) => existsSync(join(folder, library)));
  if (isComplete()) return folder;
  const cacheDraft = makeDraftFor(folder);
  const draft = cacheDraft ?? mkdtempSync(join(tmpdir(), 'cc25emu-'));
  process.on('exit', () => rmSync(draft, { recursive: true, force: true }));
  compile(sourceFolder, draft);
  if (!cacheDraft || isComplete()) return draft;
  try {
    rmSync(folder, { recursive: true, force: true });
    renameSync(draft, folder);
    return folder;
  } catch {
    // Another process was quicker.
    return draft;
  }
}

/** The environment in which a tool finds the stand-ins, when it runs and when it is built. */
export function environmentWith(folder: string, debugPort: string, serialPort: string | undefined): NodeJS.ProcessEnv {
  const before = (name: string, ...entries: string[]): NodeJS.ProcessEnv => ({
    [name]: [...entries, process.env[name]].filter(Boolean).join(':'),
  });
  return {
    ...process.env,
    CC25EMU_DEBUG_PORT: debugPort,
    CC25EMU_SERIAL_PORT: serialPort && resolve(serialPort),
    ...before('LD_LIBRARY_PATH', folder),
    // By name alone, because this list cannot hold a path with a space. It beats a tool's own RPATH.
    ...before('LD_PRELOAD', LIBUSB, ...(serialPort ? [SERIAL_PORT] : [])),
    ...before('LIBRARY_PATH', folder),
    ...before('CPATH', folder),
  };
}
