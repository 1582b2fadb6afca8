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

export interface StandIns {
  /** Says who needs a compiler, and what for. */
  readonly need: string;
  /** By the library that they make. */
  readonly sources: Readonly<Record<string, readonly string[]>>;
  readonly headers: readonly string[];
}

const FOR_PROBE: StandIns = {
  need: 'probe needs a C compiler once, to build its stand-in for libusb',
  sources: {
    [LIBUSB]: ['libusb.c', 'debug-port.c'],
    'libwiringPi.so': ['wiringPi.c', 'debug-port.c'],
    [SERIAL_PORT]: ['serial-port.c', '-ldl'],
  },
  headers: ['wiringPi.h'],
};

function findCompiler(need: string): string[] {
  const named = process.env.CC?.trim();
  const candidates = named ? [named.split(/\s+/)] : [['cc'], ['gcc'], ['clang']];
  const found = candidates.find(([program]) => !spawnSync(program, ['--version'], { stdio: 'ignore' }).error);
  if (found) return found;
  const missing = named ? `CC names ${named}, which cannot be run` : 'none of cc, gcc and clang is installed';
  throw new InputError(`${need}, but ${missing}; install gcc or set CC`);
}

function compile(sourceFolder: string, folder: string, standIns: StandIns): void {
  const [program, ...words] = findCompiler(standIns.need);
  for (const [library, sources] of Object.entries(standIns.sources)) {
    const options = ['-shared', '-fPIC', '-O1', `-Wl,-soname,${library}`, '-o', join(folder, library), ...sources];
    const { status, stderr } = spawnSync(program, [...words, ...options], { cwd: sourceFolder, encoding: 'utf8' });
    if (status === 0 && existsSync(join(folder, library))) continue;
    const cause = /.*error.*/i.exec(stderr)?.[0] ?? `exit code ${status}`;
    throw new InputError(`the C compiler ${program} could not build ${library}: ${cause}`);
  }
  for (const header of standIns.headers) copyFileSync(join(sourceFolder, header), join(folder, header));
}

function cacheFolderFor(sourceFolder: string, { sources }: StandIns): string {
  const hash = createHash('sha256').update(JSON.stringify(sources));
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
export function standInFolder(sourceFolder: string, standIns = FOR_PROBE): string {
  const folder = cacheFolderFor(sourceFolder, standIns);
  const isComplete = (): boolean => Object.keys(standIns.sources).every((library) => existsSync(join(folder, library)));
  if (isComplete()) return folder;
  const cacheDraft = makeDraftFor(folder);
  const draft = cacheDraft ?? mkdtempSync(join(tmpdir(), 'cc25emu-'));
  process.on('exit', () => rmSync(draft, { recursive: true, force: true }));
  compile(sourceFolder, draft, standIns);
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

const before = (name: string, ...entries: string[]): NodeJS.ProcessEnv => ({
  [name]: [...entries, process.env[name]].filter(Boolean).join(':'),
});

/** Our environment, with these libraries of the folder loaded ahead of a program's own. */
export function preloading(folder: string, libraries: readonly string[]): NodeJS.ProcessEnv {
  // By name alone, because LD_PRELOAD cannot hold a path with a space. It beats a tool's own RPATH.
  return { ...process.env, ...before('LD_LIBRARY_PATH', folder), ...before('LD_PRELOAD', ...libraries) };
}

/** The environment in which a tool finds the stand-ins, when it runs and when it is built. */
export function environmentWith(folder: string, debugPort: string, serialPort: string | undefined): NodeJS.ProcessEnv {
  return {
    ...preloading(folder, [LIBUSB, ...(serialPort ? [SERIAL_PORT] : [])]),
    CC25EMU_DEBUG_PORT: debugPort,
    CC25EMU_SERIAL_PORT: serialPort && resolve(serialPort),
    ...before('LIBRARY_PATH', folder),
    ...before('CPATH', folder),
  };
}
