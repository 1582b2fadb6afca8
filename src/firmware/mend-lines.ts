// SDCC's optimiser leaves some line marks on other statements' code, where breakpoints would then land.

import type { Outline } from '../../protocol/c/outline.js';
import type { LineMark } from '../../protocol/sdcc/cdb.js';
import { addressAfter, decode, type Instruction, isJump, targetOf } from '../cpu/decode.js';
import type { Image } from './image.js';

function onlyPops(start: number, end: number, image: Image): boolean {
  for (let address = start; address < end;) {
    const { form } = decode(image.readCode, address);
    if (form.mnemonic !== 'POP') return false;
    address += form.length;
  }
  return true;
}

/** Some labels, and the pops on a way out of a loop, are marked with a line whose real code is elsewhere. */
function dropStrays(marks: readonly LineMark[], end: number, image: Image): LineMark[] {
  const isEmpty = marks.map(({ address }, index) => onlyPops(address, marks[index + 1]?.address ?? end, image));
  const linesWithCode = new Set(marks.filter((_, index) => !isEmpty[index]).map(({ line }) => line));
  // The first mark is the function's own, and the last line's pops are its epilogue.
  const isStray = ({ line }: LineMark, index: number): boolean =>
    index > 0 && isEmpty[index] && linesWithCode.has(line) && marks.slice(index).some((later) => later.line !== line);
  return marks.filter((mark, index) => !isStray(mark, index));
}

/** Code that SDCC moves to just before a loop may be marked with a line from after it. It counts as the loop's. */
function claimLoopSetUp(marks: readonly LineMark[], outline: Outline | undefined): LineMark[] {
  return marks.map((mark, index) => {
    const next = marks.at(index + 1);
    if (index === 0 || !next || next.line >= mark.line) return mark;
    const isNew = marks.slice(0, index).every(({ line }) => line !== next.line);
    const eitherComesAgain = marks.slice(index + 2).some(({ line }) => line === mark.line || line === next.line);
    const isFor = outline?.statements.some(({ form, firstLine }) => form === 'for' && firstLine === next.line);
    return isNew && (eitherComesAgain || isFor) ? { ...next, address: mark.address } : mark;
  });
}

/**
 * SDCC's peephole optimiser puts a line's mark before all the instructions that it rewrites. That can be before the
 * jump of an `if`, a loop or a `break` above it, and a breakpoint on the line would be hit when the line does not run.
 */
function movePastJumps(marks: readonly LineMark[], outline: Outline | undefined, image: Image): LineMark[] {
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

/** The jump to itself that ends this stretch of code, if there is one. */
function finalTrap(start: number, end: number, image: Image): number | undefined {
  const trap = decode(image.readCode, Math.max(start, end - 2));
  if (!isJump(trap) || targetOf(trap) !== trap.address) return undefined;
  let address = start;
  while (address < trap.address) address += decode(image.readCode, address).form.length;
  return address === trap.address ? address : undefined;
}

/** SDCC gives an empty endless loop no mark, so a breakpoint on it would move to a line that is never reached. */
function markTraps(marks: readonly LineMark[], outline: Outline | undefined, image: Image): LineMark[] {
  return marks.flatMap((mark, index) => {
    const next = marks.at(index + 1);
    const address = next && next.address > mark.address ? finalTrap(mark.address, next.address, image) : undefined;
    if (!next || address === undefined) return mark;
    const line = outline?.statements.findLast(({ firstLine }) => firstLine < next.line)?.firstLine ?? next.line - 1;
    const isUnmarked = line > mark.line && marks.every((other) => other.line !== line);
    return isUnmarked ? [mark, { ...mark, line, address }] : mark;
  });
}

/** `marks` are one function's, and `end` is where it ends. */
export function mendLines(
  marks: readonly LineMark[],
  end: number,
  outline: Outline | undefined,
  image: Image,
): LineMark[] {
  const moved = movePastJumps(claimLoopSetUp(dropStrays(marks, end, image), outline), outline, image);
  return markTraps(moved, outline, image);
}
