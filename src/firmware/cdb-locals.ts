// Joins what the .cdb, the listing and the source each say of a function's locals.

import { namesLongLong } from '../../protocol/c/declarations.js';
import type { Declaration, Outline } from '../../protocol/c/outline.js';
import type { CdbName, CdbSymbol } from '../../protocol/sdcc/cdb.js';
import type { Listing } from '../../protocol/sdcc/listing.js';
import { type CType, isAggregate, opaque } from './c-types.js';
import { registerStorage, type StorageFinder, UNKNOWN } from './cdb-storage.js';
import type { ModuleTypes } from './cdb-types.js';
import type { DeclaredTypes } from './declared-types.js';
import type { Local, Storage, Variable } from './program.js';

/** Spill locations, and the temporaries of inlined calls. */
export const COMPILER_MADE = /^(?:sloc\d+|__\d+)$/;

export interface FunctionFacts {
  readonly name: string;
  /** The function's own records. */
  readonly symbols: readonly CdbSymbol[];
  readonly outline: Outline | undefined;
  /** The block of its parameters, if it has any. */
  readonly parameterBlock: number | undefined;
}

export interface ModuleFacts {
  readonly types: ModuleTypes;
  readonly declaredTypes: DeclaredTypes;
  readonly storage: StorageFinder;
  readonly listing: Listing | undefined;
}

/** Blocks are numbered in source order, so the nth record of a name is its nth declaration, if none is missing. */
function counterpart<Item extends Pick<CdbName, 'name'>>(
  declaration: Declaration,
  { declarations }: Outline,
  items: readonly Item[],
): Item | undefined {
  const namesakes = declarations.filter(({ name }) => name === declaration.name);
  const candidates = items.filter(({ name }) => name === declaration.name);
  return candidates.length === namesakes.length ? candidates[namesakes.indexOf(declaration)] : undefined;
}

const byBlock = <Item extends CdbName>(items: readonly Item[]): Item[] => items.toSorted((a, b) => a.block - b.block);

export function learnTypedefs({ symbols, outline }: FunctionFacts, { types, declaredTypes }: ModuleFacts): void {
  for (const declaration of outline?.declarations ?? []) {
    const symbol = outline && counterpart(declaration, outline, byBlock(symbols));
    if (symbol) declaredTypes.learn(declaration, types.of(symbol.type));
  }
}

function recordedVariable(
  symbol: CdbSymbol,
  all: readonly CdbSymbol[],
  module: ModuleFacts,
  isLongLong = false,
): Variable {
  // A spill location holds other values too, and the .cdb does not say when.
  const isSpilt = all.some(
    ({ name, space, stackOffset }) =>
      COMPILER_MADE.test(name) && space === 'B' && symbol.space === 'B' && stackOffset === symbol.stackOffset,
  );
  const storage = isSpilt ? UNKNOWN : module.storage.of(symbol);
  return { name: symbol.name, type: module.types.of(symbol.type, isLongLong), storage };
}

/** SDCC writes no records for the locals of a function that calls nothing, when it overlays them. */
function overlaidVariable(declaration: Declaration, outline: Outline, owner: string, module: ModuleFacts): Variable {
  const { listing, declaredTypes } = module;
  const overlaid = listing?.variables.filter((variable) => variable.owner === owner && variable.area === 'OSEG') ?? [];
  const inMemory = counterpart(declaration, outline, byBlock(overlaid));
  const inRegisters = counterpart(declaration, outline, listing?.registerLocals.get(owner) ?? []);
  const size = inMemory?.size ?? inRegisters?.registers.length ?? 0;
  const declared = declaredTypes.of(declaration);
  const type: CType = declared && (!inMemory || size === declared.size) ? declared : opaque(size);
  const storage: Storage = inMemory
    ? { kind: 'static', space: 'data', address: inMemory.address }
    : registerStorage(inRegisters?.registers ?? [], type.size);
  return { name: declaration.name, type, storage };
}

function localsFromOutline({ name, symbols }: FunctionFacts, outline: Outline, module: ModuleFacts): Local[] {
  return outline.declarations.map((declaration) => {
    const symbol = counterpart(declaration, outline, byBlock(symbols));
    const variable = symbol
      ? recordedVariable(symbol, symbols, module, namesLongLong(declaration.specifiers))
      : overlaidVariable(declaration, outline, name, module);
    const { isParameter, isNested, specifiers, prefix, line, lastLine } = declaration;
    const isVolatile = (prefix.includes('*') ? prefix.slice(prefix.lastIndexOf('*')) : specifiers).includes('volatile');
    const isPinned =
      isVolatile ||
      specifiers.includes('static') ||
      isAggregate(variable.type) ||
      outline.addressTaken.has(variable.name);
    return { ...variable, isParameter, isPinned, scope: isNested ? { firstLine: line, lastLine } : undefined };
  });
}

/** Without the source there are no scopes, so a name that is declared twice is shown for neither. */
function localsFromRecords({ symbols, parameterBlock }: FunctionFacts, module: ModuleFacts): Local[] {
  const own = symbols.filter(({ name }) => !COMPILER_MADE.test(name));
  const locals = own
    .filter((symbol) => own.find(({ name }) => name === symbol.name) === symbol)
    .map((symbol): Local => {
      const variable = recordedVariable(symbol, symbols, module);
      const isAmbiguous = own.some((other) => other !== symbol && other.name === symbol.name);
      const storage = isAmbiguous ? UNKNOWN : variable.storage;
      return { ...variable, storage, isParameter: symbol.block === parameterBlock, isPinned: true };
    });
  // The first parameter comes in registers, and is recorded after the others.
  const parameters = locals.filter(({ isParameter }) => isParameter);
  return [...parameters.slice(-1), ...parameters.slice(0, -1), ...locals.filter(({ isParameter }) => !isParameter)];
}

export function localsOf(facts: FunctionFacts, module: ModuleFacts): Local[] {
  return facts.outline ? localsFromOutline(facts, facts.outline, module) : localsFromRecords(facts, module);
}
