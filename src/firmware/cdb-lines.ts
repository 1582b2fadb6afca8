import type { Cdb, LineMark } from '../../protocol/sdcc/cdb.js';
import type { Listing } from '../../protocol/sdcc/listing.js';
import { decode, isJump, isReturn } from '../cpu/decode.js';
import type { Image } from './image.js';

/** The record of a function's end marks its last instruction, or one a little before that. */
export function functionEnd(last: number, starts: ReadonlySet<number>, start: number, cdb: Cdb, image: Image): number {
  let end = last;
  while (cdb.assemblyAddresses.has(end) && (end === start || !starts.has(end))) {
    const instruction = decode(image.readCode, end);
    end += instruction.form.length;
    if (isReturn(instruction) || isJump(instruction)) break;
  }
  return end;
}

/** Line marks by address, from the listings where there are any. */
export class LineMarks {
  private readonly listed = new Map<number, LineMark[]>();
  private readonly recorded = new Map<number, LineMark[]>();

  constructor(cdb: Cdb, listings: readonly Listing[]) {
    const add = (index: Map<number, LineMark[]>, mark: LineMark): void => {
      if (index.get(mark.address)?.push(mark) === undefined) index.set(mark.address, [mark]);
    };
    for (const mark of cdb.lines) add(this.recorded, mark);
    for (const { marks } of listings) for (const mark of marks) add(this.listed, mark);
  }

  within(start: number, end: number): LineMark[] {
    const isListed = this.listed.has(start);
    const marks: LineMark[] = [];
    for (let address = start; address < end; address++) {
      const here = (isListed ? this.listed : this.recorded).get(address);
      if (here) marks.push(...(isListed ? here : inLikelyOrder(here, marks)));
    }
    return marks;
  }
}

/** The .cdb sorts marks by name. Lines run in order, except that a loop's step comes back to a line seen before. */
function inLikelyOrder(marks: readonly LineMark[], earlier: readonly LineMark[]): LineMark[] {
  const comesBack = ({ line }: LineMark): number =>
    Number(earlier.some((mark) => mark.line === line) && earlier.at(-1)?.line !== line);
  return marks.toSorted((a, b) => comesBack(a) - comesBack(b) || a.line - b.line);
}
