import type { LineMark } from '../../protocol/sdcc/cdb.js';
import type { CFunction } from '../firmware/program.js';
import type { Symbols } from '../firmware/symbols.js';

export const NO_LINES =
  'the firmware has no lines or variables: give sdcc --debug to compile and to link, and keep the .cdb file beside it';

/** Where the code passes from one line to another, by address. */
export function lineStartsOf({ lines }: CFunction): LineMark[] {
  const owners = lines.filter(({ address }, index) => address !== lines.at(index + 1)?.address);
  return owners.filter((mark, index) => index === 0 || !isSameLine(mark, owners[index - 1]));
}

export function isSameLine(a: LineMark | undefined, b: LineMark | undefined): boolean {
  return a?.line === b?.line && a?.file === b?.file;
}

/** The names that line marks give to source files. */
export function sourceFilesOf({ functions }: Symbols): Set<string> {
  return new Set(functions.flatMap(({ lines }) => lines.map(({ file }) => file)));
}

/**
 * The code addresses for a breakpoint on a line: one in each function that has it. A line with no code stands for the
 * function's next that has some, and the function's heading for its first statement.
 */
export function addressesOfLine({ functions }: Symbols, file: string, line: number): number[] {
  const places = functions.flatMap(({ lines, bodyStart }) => {
    const marks = lines.filter((mark) => mark.file === file);
    const [next] = marks.filter((mark) => mark.line >= line).sort((a, b) => a.line - b.line || a.address - b.address);
    const isWithin = next !== undefined && marks.some((mark) => mark.line <= line);
    return isWithin ? [{ line: next.line, address: Math.max(next.address, bodyStart) }] : [];
  });
  const nearest = Math.min(...places.map((place) => place.line));
  return places.filter((place) => place.line === nearest).map(({ address }) => address);
}

/** The code addresses for a breakpoint on a function or label: after the prologue, where that is known. */
export function addressesOfFunction(symbols: Symbols, name: string): number[] {
  return symbols.findCode(name).map(({ address }) => {
    const fn = symbols.functionAt(address);
    return fn?.start === address ? fn.bodyStart : address;
  });
}
