// A site is a place where a jump lands: a program counter, with its code bank, register bank and data pointer.
// Each has a word in the arena. While that is positive it counts the interpreter's landings, and every so many of them
// the site is added to a list of samples. A negative word names the site's translation.

import { SITES_PER_MODE } from '../core/arena.js';
import { BANK_SIZE } from '../core/banks.js';
import type { Memory } from '../core/memory.js';
import { DPS, PSW } from './core-registers.js';

/** Why a fast engine left. */
export const Exit = {
  /** The instruction at the PC needs the bus step, or the fuel is gone. */
  stuck: 0,
  /** At a site that the other engine serves. */
  landed: 1,
  /** A translation leaves the instruction at the PC to the interpreter, as when the fuel will not last its block. */
  handedOver: 2,
  /** A translation has left near the end of a burst that may end early. The next burst takes it up again. */
  paused: 3,
} as const;

export interface Site {
  readonly pc: number;
  /** It only matters in the upper half of CODE. */
  readonly codeBank: number;
  /** The cell of R0. */
  readonly bank: number;
  /** 0, or 2 for DPTR1. */
  readonly dptrSelect: number;
}

export function siteNumber(pc: number, codeBank: number, bank: number, dptrSelect: number): number {
  return ((bank >> 2) | (dptrSelect >> 1)) * SITES_PER_MODE + pc + (pc >> 15) * codeBank * BANK_SIZE;
}

export function presentSite({ cells, codeBank }: Memory, pc: number): number {
  return siteNumber(pc, codeBank, cells[PSW.cell] & PSW.RS.mask, cells[DPS.cell] << 1);
}

export function siteOf(number: number): Site {
  const [mode, code] = [Math.floor(number / SITES_PER_MODE), number % SITES_PER_MODE];
  const codeBank = Math.max(Math.floor(code / BANK_SIZE) - 1, 0);
  return { pc: code - codeBank * BANK_SIZE, codeBank, bank: (mode >> 1) << 3, dptrSelect: (mode & 1) << 1 };
}
