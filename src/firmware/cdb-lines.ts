import type { Outline } from '../../protocol/c/outline.js';
import type { Cdb, LineMark } from '../../protocol/sdcc/cdb.js';
import type { Listing } from '../../protocol/sdcc/listing.js';
import { addressAfter, decode, type Instruction, isJump, isReturn, targetOf } from '../cpu/decode.js';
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
    const isEmpty = marks.map(({ address }, index) => this.onlyPops(address, marks[index + 1]?.address ?? end));
    const linesWithCode = new Set(marks.filter((_, index) => !isEmpty[index]).map(({ line }) => line));
    // SDCC marks some labels, and the pops on a way out of a loop, with another statement's line. A breakpoint on that
    // line would land there. The first mark is the function's own, and the last line's pops are its epilogue.
    const isStray = ({ line }: LineMark, index: number): boolean =>
      index > 0 && isEmpty[index] && linesWithCode.has(line) && marks.slice(index).some((later) => later.line !== line);
    return withLoopSetUpMended(marks.filter((mark, index) => !isStray(mark, index)));
  }

  private onlyPops(start: number, end: number): boolean {
    for (let address = start; address < end;) {
      const { form } = decode(this.image.readCode, address);
      if (form.mnemonic !== 'POP') return false;
      address += form.length;
    }
    return true;
  }
}

/** Code that SDCC moves to just before a loop may be marked with a line from after it. It counts as the loop's. */
function withLoopSetUpMended(marks: readonly LineMark[]): LineMark[] {
  return marks.map((mark, index) => {
    const next = marks.at(index + 1);
    if (index === 0 || !next || next.line >= mark.line) return mark;
    const isNew = marks.slice(0, index).every(({ line }) => line !== next.line);
    const eitherComesAgain = marks.slice(index + 2).some(({ line }) => line === mark.line || line === next.line);
    return isNew && eitherComesAgain ? { ...next, address: mark.address } : mark;
  });
}

/** The .cdb sorts marks by name. Lines run in order, except that a loop's step comes back to a line seen before. */
function inLikelyOrder(marks: readonly LineMark[], earlier: readonly LineMark[]): LineMark[] {
  const comesBack = ({ line }: LineMark): number =>
    Number(earlier.some((mark) => mark.line === line) && earlier.at(-1)?.line !== line);
  return marks.toSorted((a, b) => comesBack(a) - comesBack(b) || a.line - b.line);
}

/**
 * SDCC's peephole optimiser puts a line's mark before all the instructions that it rewrites. That can be before the
 * jump of an `if`, a loop or a `break` above it, and a breakpoint on the line would be hit when the line does not run.
 */
export function moveMarksPastJumps(marks: readonly LineMark[], outline: Outline | undefined, image: Image): LineMark[] {
  const isBranchFree = ({ line }: LineMark): boolean =>
    outline?.statements.every(
      ({ firstLine, lastLine, mayBranch }) => !mayBranch || line < firstLine || line > lastLine,
    ) ?? false;
  const belongsAbove = (mark: LineMark, first: Instruction): boolean => {
    const here = marks.filter(({ address }) => address === mark.address);
    if (isJump(first)) return here.slice(0, here.indexOf(mark) + 1).some(({ line }) => outline?.caseLines.has(line));
    const hasMoreCode = addressAfter(first) < (marks.find(({ address }) => address > mark.address)?.address ?? 0);
    const isBackward = (targetOf(first) ?? mark.address) < mark.address;
    return /^JN?[ZC]$/.test(first.form.mnemonic) && hasMoreCode && (isBackward || here.every(isBranchFree));
  };
  return marks.map((mark) => {
    const first = decode(image.readCode, mark.address);
    const isEarly = mark.address > marks[0].address && mark !== marks.at(-1) && belongsAbove(mark, first);
    return isEarly ? { ...mark, address: addressAfter(first) } : mark;
  });
}
