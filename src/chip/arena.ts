// All that the fast loop touches lives in one WebAssembly memory per chip, at addresses fixed when it is built.
// Pages that are never touched cost nothing, so room is left for the largest part.

import { BANK_SIZE, MAX_BANKS } from './banks.js';
import { CELL_COUNT } from './register.js';

const PAGE = 0x10000;
const LARGEST_SRAM = 0x2000;
export const INFORMATION_PAGE_SIZE = 0x800;

/** A view is 32 bits for each of the 65,536 program counters. There is one for each value of FMAP and XMAP. */
export const VIEW_BYTES = 4 * 0x10000;
const VIEW_COUNT = 2 * MAX_BANKS;

const CELLS = 2 * LARGEST_SRAM;
const FLASH = CELLS + CELL_COUNT + INFORMATION_PAGE_SIZE;
/** The cells that a direct address can name. Three tables have a byte for each. */
export const DIRECT_CELLS = 0x200;
const TABLES = FLASH + MAX_BANKS * BANK_SIZE;
const VIEWS = Math.ceil((TABLES + 3 * DIRECT_CELLS) / PAGE) * PAGE;

/** Byte addresses. SRAM lies below `cells` and overlaps the first 256 of them. */
export const ARENA = {
  pc: 0,
  callRecords: 4,
  cells: CELLS,
  flash: FLASH,
  isReadable: TABLES,
  writableBits: TABLES + DIRECT_CELLS,
  quietBits: TABLES + 2 * DIRECT_CELLS,
  views: VIEWS,
} as const;
export const ARENA_PAGES = (VIEWS + VIEW_COUNT * VIEW_BYTES) / PAGE;

export function createArena(): WebAssembly.Memory {
  return new WebAssembly.Memory({ initial: ARENA_PAGES, maximum: ARENA_PAGES });
}
