import { closeSync, fstatSync, openSync, readSync, type Stats, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { InputError } from '../../protocol/input-error.js';
import { decodeText } from '../../protocol/text.js';

const MEGABYTE = 1 << 20;

/** In megabytes. A full 256 KB image is under 1 MB as HEX, and its .cdb about 5 MB. */
export const SIZE_LIMIT = {
  firmware: 16,
  debugFile: 64,
  source: 8,
  scenario: 1,
  recording: 256,
  snapshot: 256,
} as const;

const CAUSES: Readonly<Record<string, string | undefined>> = {
  ENOENT: 'no such file or folder',
  ENOTDIR: 'no such file or folder',
  EISDIR: 'this is a folder, not a file',
  EACCES: 'permission denied',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  ENAMETOOLONG: 'the name is too long',
  EFBIG: 'the limit on file sizes is too low',
  EROFS: 'the disk is read-only',
  ELOOP: 'its symbolic links go round in a loop',
};

export function fileError(path: string, error: unknown): InputError {
  if (error instanceof InputError) return error;
  const { code = '', message } = error as NodeJS.ErrnoException;
  return InputError.inFile(path, CAUSES[code] ?? message);
}

/** Undefined if the path leads nowhere, for whatever reason. */
export function statusOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** The same for every name of a file. Undefined for a device such as /dev/null, which any number may share. */
function identityOf(path: string): string | undefined {
  const status = statusOf(path);
  if (status?.isCharacterDevice()) return undefined;
  return status ? `${status.dev} ${status.ino}` : resolve(path);
}

/** Returns a function that refuses an output if it is one of the inputs or an earlier output, by any name. */
export function distinctOutputs(inputs: readonly string[]): (output: string | undefined) => void {
  const taken = new Map(inputs.map((input) => [identityOf(input), input]));
  return (output) => {
    if (output === '') throw new InputError('a file name is empty');
    const identity = output && identityOf(output);
    if (output === undefined || identity === undefined) return;
    if (taken.has(identity)) throw InputError.inFile(output, `writing this would destroy ${taken.get(identity)}`);
    taken.set(identity, output);
  };
}

/** A pipe has no size to check, so the limit is also kept while reading. */
function readUpTo(descriptor: number, limit: number): Uint8Array | undefined {
  if (fstatSync(descriptor).size > limit) return undefined;
  const chunks: Uint8Array[] = [];
  const chunk = Buffer.allocUnsafe(1 << 16);
  for (let total = 0; total <= limit;) {
    const count = readSync(descriptor, chunk);
    if (count === 0) return Buffer.concat(chunks);
    chunks.push(Buffer.from(chunk.subarray(0, count)));
    total += count;
  }
  return undefined;
}

export function readFile(path: string, limitInMegabytes: number): Uint8Array {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'r');
    const bytes = readUpTo(descriptor, limitInMegabytes * MEGABYTE);
    if (!bytes) throw InputError.inFile(path, `the file is larger than the limit of ${limitInMegabytes} MB`);
    return bytes;
  } catch (error) {
    throw fileError(path, error);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** Reads and parses a text file that we can do without. What is wrong with it is only a warning. */
export function readOptional<Parsed>(
  path: string | undefined,
  limitInMegabytes: number,
  parse: (text: string, path: string) => Parsed,
  warn: (message: string) => void,
): Parsed | undefined {
  try {
    return path === undefined ? undefined : parse(decodeText(readFile(path, limitInMegabytes)), path);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    warn(`${error.message}; going on without it`);
    return undefined;
  }
}
