import { flashOffsetOf, isCodeAddress } from '../../src/chip/banks.js';
import type { RigNode } from '../../src/rig/rig.js';
import { looseName } from '../../stub/files/file-finder.js';
import { reject } from './arguments.js';

/** The code addresses of a function, a `file:line` or an address. As in gdb, a function's is past its prologue. */
export function addressesOf(place: string | number, { chip, debug: { symbols } }: RigNode): number[] {
  if (typeof place !== 'string') {
    const isThere = (): boolean => place <= 0xffff || flashOffsetOf(place) < chip.part.flashSize;
    const isCode = Number.isInteger(place) && isCodeAddress(place) && isThere();
    return isCode ? [place] : reject('place', place, "a name, or an address in this part's CODE");
  }
  if (symbols.labels.length === 0) reject('place', place, 'an address, since names need a .cdb or .map file');
  const [, file, line] = /^(.+):(\d+)$/.exec(place) ?? [];
  if (line === undefined) {
    const starts = symbols.findCode(place).map(({ address }) => address);
    if (starts.length === 0) reject('place', place, "one of the firmware's functions, or FILE:LINE");
    return starts.map((address) => symbols.functions.find(({ start }) => start === address)?.bodyStart ?? address);
  }
  const firsts = symbols.functions.flatMap(
    ({ lines }) =>
      lines.find((mark) => mark.line === Number(line) && looseName(mark.file) === looseName(file))?.address ?? [],
  );
  return firsts.length > 0 ? firsts : reject('place', place, 'a line that has code, in firmware built with --debug');
}
