import { closeSync, fstatSync, openSync, readSync, type Stats, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { InputError } from '../../protocol/input-error.js';
import { decodeText } from '../../protocol/text.js';

const MEGABYTE = 1 << 20;

/** In megabytes. A full 256 KB image is under 1 MB as HEX, and its .cdb about 5 MB. */
export const SIZE_LIMIT = { firmware: 16, debugFile: 64, source: 8 } as const;

const CAUSES: Readonly<Record<string, string | undefined>> = {
  ENOENT: 'no such file or folder',
  ENOTDIR: 'no such file or folder',
  EISDIR: 'this is a folder, not a file',
  EACCES: 'permission denied',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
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
    return statSync(path);
  } catch {
    return undefined;
  }
}

/** Refuses an output file that is one of the inputs, by any name. */
export function requireNotInput(output: string, inputs: readonly string[]): void {
  const target = statusOf(output);
  const isSame = (input: string): boolean =>
    statusOf(input)?.ino === target?.ino && statusOf(input)?.dev === target?.dev;
  const isSameName = (input: string): boolean => resolve(input) === resolve(output);
  // Several outputs may share a device, such as /dev/null.
  const input = target?.isCharacterDevice() ? undefined : inputs.find(target?.isFile() ? isSame : isSameName);
  if (input !== undefined) throw InputError.inFile(output, `writing this would destroy ${input}`);
}

/** Also refuses two outputs in one place. */
export function requireDistinctOutputs(outputs: readonly (string | undefined)[], inputs: readonly string[]): void {
  const given = outputs.filter((output) => output !== undefined);
  if (given.includes('')) throw new InputError('a file name is empty');
  given.forEach((output, index) => requireNotInput(output, [...inputs, ...given.slice(0, index)]));
}

/** A pipe has no size to check, so the limit is also kept while reading. */
function readUpTo(descriptor: number, limit: number): Uint8Array | undefined {
  if (fstatSync(descriptor).size > limit) return undefined;
  const chunks: Uint8Array[] = [];
  for (let total = 0; total <= limit;) {
    const chunk = Buffer.allocUnsafe(1 << 16);
    const count = readSync(descriptor, chunk);
    if (count === 0) return Buffer.concat(chunks);
    chunks.push(chunk.subarray(0, count));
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
