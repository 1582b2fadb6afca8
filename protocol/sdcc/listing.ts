// A module's relocated listing (.rst), which SDCC's linker writes beside its object file. It has what the .cdb loses:
// the addresses of `__bit` variables, the locals of functions that share overlaid memory, and each line mark in its
// order. The .cdb keeps only the last mark of a name, though a line's code often comes in several pieces.

import { splitLines } from '../text.js';
import { type CdbName, type LineMark, parseCdbName, parseLineName } from './cdb.js';

export interface ListedVariable extends CdbName {
  readonly area: string;
  readonly address: number;
  readonly size: number;
}

export interface Listing {
  readonly marks: LineMark[];
  readonly variables: ListedVariable[];
  /** By function: the locals that SDCC says are in registers, low byte first. */
  readonly registerLocals: Map<string, { name: string; registers: string[] }[]>;
  /** The first byte of each instruction, by address, to tell whether the listing is of this build. */
  readonly opcodes: Map<number, number>;
  /** Source files, as they were named to the compiler. */
  readonly sourcePaths: Set<string>;
}

/** Address, first byte, whether a cycle count follows, and the assembly after its line number. */
const LINE =
  /^ {0,6}(?:([0-9A-F]{4,8})(?: ([0-9A-F]{2})(?: [0-9A-F]{2})*)?)? *(\[ ?\d+\])? *(?:[0-9A-F]{4,8} +)?\d+ (.*)$/;
const LONGEST_LINE = 4096;

export function parseListing(text: string): Listing {
  const listing: Listing = {
    marks: [],
    variables: [],
    registerLocals: new Map(),
    opcodes: new Map(),
    sourcePaths: new Set(),
  };
  let [area, owner] = ['', ''];
  // Debug symbols are listed unrelocated. Each takes the address of the next line that has one.
  let waiting: string[] = [];

  for (const line of splitLines(text)) {
    const match = line.length > LONGEST_LINE ? null : LINE.exec(line.replace(/^ {7,}/, ' '.repeat(7)));
    if (!match) continue;
    const [, digits, firstByte, cycles, rawAssembly] = match;
    const assembly = rawAssembly.trim();
    const found = (form: RegExp): string[] => form.exec(assembly)?.slice(1) ?? [];

    const [symbol] = found(/^(\S+?) ?==\.$/);
    const [newArea] = found(/^\.area\s+(\w+)/);
    const [newOwner] = found(/^;Allocation info for local variables in function '(.*)'/);
    const [local, registers] = found(/^;(\S+) +Allocated to registers(.*)/);
    const [sourcePath] = found(/^;\t(.+?):\d+:/);
    const [size] = found(/^\.ds\s+(\d+)/);

    if (symbol) waiting.push(symbol);
    if (newArea) [area, waiting] = [newArea, []];
    if (newOwner) listing.registerLocals.set((owner = newOwner), []);
    if (local) listing.registerLocals.get(owner)?.push({ name: local, registers: registers.match(/\w+/g) ?? [] });
    if (sourcePath) listing.sourcePaths.add(sourcePath);
    if (!digits || (!firstByte && !size)) continue;

    const address = parseInt(digits, 16);
    if (cycles) listing.opcodes.set(address, parseInt(firstByte, 16));
    for (const name of waiting.splice(0)) {
      const [mark, variable] = [parseLineName(name), parseCdbName(name)];
      if (mark) listing.marks.push({ ...mark, address });
      else if (variable && size) listing.variables.push({ ...variable, area, address, size: Number(size) });
    }
  }
  return listing;
}
