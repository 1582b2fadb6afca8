// Where in the chips' code an editor's breakpoint goes. Each finds at least one place, or says why there is none.

import type { Arguments } from '../../protocol/dap/arguments.js';
import { InputError } from '../../protocol/input-error.js';
import { quote } from '../../protocol/text.js';
import { addressesOfFunction, addressesOfLine } from '../../src/debug/source-lines.js';
import { WINDOW_BASE } from '../gdb/carrier/address-map.js';
import type { Sources } from './sources.js';
import { addressIn, referenceTo, type Thread } from './threads.js';

export interface CodePlace {
  readonly thread: Thread;
  /** A code address. */
  readonly address: number;
}

export function placesOfLine(threads: readonly Thread[], sources: Sources, path: string, line: number): CodePlace[] {
  const owners = threads.flatMap((thread) => {
    const file = sources.fileAt(path, thread.debug.symbols);
    return file === undefined ? [] : [{ thread, file }];
  });
  const places = owners.flatMap(({ thread, file }) =>
    addressesOfLine(thread.debug.symbols, file, line).map((address) => ({ thread, address })),
  );
  if (places.length > 0) return places;
  throw new InputError(
    owners.length > 0 ? 'this line is in no function that has code' : whyUnknown(threads, sources, path),
  );
}

function whyUnknown(threads: readonly Thread[], sources: Sources, path: string): string {
  const programs = threads.map(({ debug }) => debug.symbols);
  if (programs.every(({ functions }) => functions.length === 0))
    return 'the firmware has no lines: build it with sdcc --debug, and keep its .cdb file beside it';
  const [other] = programs.flatMap((symbols) =>
    sources.namesakesOf(path, symbols).flatMap((file) => symbols.sourcePaths.get(file) ?? []),
  );
  return other === undefined
    ? 'the firmware has no code from this file'
    : `the firmware's file of this name is ${other}`;
}

export function placesOfFunction(threads: readonly Thread[], name: string): CodePlace[] {
  const places = threads.flatMap((thread) =>
    addressesOfFunction(thread.debug.symbols, name).map((address) => ({ thread, address })),
  );
  if (places.length === 0) throw new InputError(`no function is named ${quote(name, 60)}`);
  return places;
}

export function placesOfInstruction(threads: readonly Thread[], args: Arguments): CodePlace[] {
  const { thread, flat } = addressIn(args, 'instructionReference', threads);
  const address = flat - WINDOW_BASE.code;
  if (!thread.debug.chip.memory.contains('code', address))
    throw new InputError(`${referenceTo(thread, flat)} is not in CODE`);
  return [{ thread, address }];
}
