import type { Outline } from '../../protocol/c/outline.js';
import type { Cdb, LineMark } from '../../protocol/sdcc/cdb.js';
import type { Listing } from '../../protocol/sdcc/listing.js';
import { addressAfter, decode, isJump, isReturn, targetOf } from '../cpu/decode.js';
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

  constructor(
    cdb: Cdb,
    listings: readonly Listing[],
    private readonly image: Image,
  ) {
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
    return marks.filter((mark, index) => !this.isStray(mark, marks.slice(index + 1)));
  }

  /** SDCC marks the pops on a loop's way out with the function's last line, where a breakpoint would then land. */
  private isStray({ address, line }: LineMark, later: readonly LineMark[]): boolean {
    const comesAgain = later[0]?.line !== line && later.some((mark) => mark.line === line);
    return comesAgain && later[0].address > address && decode(this.image.readCode, address).form.mnemonic === 'POP';
  }
}

/** The .cdb sorts marks by name. Lines run in order, except that a loop's step comes back to a line seen before. */
function inLikelyOrder(marks: readonly LineMark[], earlier: readonly LineMark[]): LineMark[] {
  const comesBack = ({ line }: LineMark): number =>
    Number(earlier.some((mark) => mark.line === line) && earlier.at(-1)?.line !== line);
  return marks.toSorted((a, b) => comesBack(a) - comesBack(b) || a.line - b.line);
}

/**
 * SDCC's peephole optimiser puts a line's mark before all the instructions that it rewrites. After `if (x == 0)` or
 * `while (x) {}` that can be before their jump, and a breakpoint on the line would be hit when the line does not run.
 */
export function moveMarksPastJumps(marks: readonly LineMark[], outline: Outline | undefined, image: Image): LineMark[] {
  const isBranchFree = (line: number): boolean =>
    outline?.statements.every(
      ({ firstLine, lastLine, mayBranch }) => !mayBranch || line < firstLine || line > lastLine,
    ) ?? false;
  const isEarly = ({ address }: LineMark): boolean => {
    const instruction = decode(image.readCode, address);
    const [here, later] = [
      marks.filter((mark) => mark.address === address),
      marks.find((mark) => mark.address > address),
    ];
    const hasMoreCode = addressAfter(instruction) < (later?.address ?? 0);
    const isBackward = (targetOf(instruction) ?? address) < address;
    return (
      /^JN?[ZC]$/.test(instruction.form.mnemonic) &&
      hasMoreCode &&
      (isBackward || here.every(({ line }) => isBranchFree(line)))
    );
  };
  const JUMP_LENGTH = 2;
  return marks.map((mark) =>
    mark.address > marks[0].address && isEarly(mark) ? { ...mark, address: mark.address + JUMP_LENGTH } : mark,
  );
}
