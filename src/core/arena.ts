// All that the fast engines touch lives in one WebAssembly memory per chip, at addresses fixed when they are built.
// Pages that are never touched cost nothing, so room is left for the largest part.

import { InputError } from '../../protocol/common/input-error.js';
import { BANK_SIZE, MAX_BANKS } from './banks.js';
import { CELL_COUNT } from './register.js';

const PAGE = 0x10000;
const LARGEST_SRAM = 0x2000;
export const LARGEST_FLASH = MAX_BANKS * BANK_SIZE;
export const INFORMATION_PAGE_SIZE = 0x800;

/** A view is 32 bits for each of the 65,536 program counters. There is one for each value of FMAP, XMAP and FCTL.CM. */
export const VIEW_BYTES = 4 * 0x10000;
const VIEW_COUNT = MAX_BANKS * 2 * 4;

/** Stands for a bank where no one bank fills the upper half of CODE. */
export const NO_BANK = MAX_BANKS;
/** See `src/cpu/sites.ts`. A mode is one of four register banks with one of two data pointers. */
export const SITES_PER_MODE = (NO_BANK + 2) * BANK_SIZE;
export const SITE_COUNT = 8 * SITES_PER_MODE;
export const SAMPLE_COUNT = 0x800;

const CELLS = 2 * LARGEST_SRAM;
const FLASH = CELLS + CELL_COUNT + INFORMATION_PAGE_SIZE;
/** The cells that a direct address can name. Five tables have a byte for each. */
export const DIRECT_CELLS = 0x200;
const TABLES = FLASH + LARGEST_FLASH;
const GUARDS = TABLES + 5 * DIRECT_CELLS + LARGEST_SRAM;
const SAMPLES = GUARDS + DIRECT_CELLS;
const SETTINGS = SAMPLES + 4 * SAMPLE_COUNT;
const VIEWS = Math.ceil((SETTINGS + 0x100) / PAGE) * PAGE;
const SITES = VIEWS + VIEW_COUNT * VIEW_BYTES;
const COUNTS = SITES + 4 * SITE_COUNT;

/** Byte addresses. SRAM lies below `cells` and overlaps the first 256 of them. Its guards lie likewise by `guards`. */
export const ARENA = {
  pc: 0,
  /** Why an engine left. */
  exit: 4,
  samplesTaken: 8,
  /** One byte: the bank that fills the upper half of CODE. */
  codeBank: 12,
  /** A site is sampled when its count has reached this. */
  lastLanding: 16,
  /** The instructions of the traces that were tried in vain. */
  missed: 20,
  /** The fuel before the last instruction that wrote IEN0. */
  enableWrite: 24,
  /** From here on, all is state of the chip. */
  constantLine: 28,
  callRecords: 32,
  cells: CELLS,
  flash: FLASH,
  readability: TABLES,
  writableBits: TABLES + DIRECT_CELLS,
  selectors: TABLES + 2 * DIRECT_CELLS,
  quietBits: TABLES + 3 * DIRECT_CELLS,
  unheardBits: TABLES + 4 * DIRECT_CELLS,
  guards: GUARDS,
  samples: SAMPLES,
  /** The instructions that translations have run since this was cleared. */
  translated: SETTINGS,
  /** The fast loop hands over to a translation only if it has this much fuel left. */
  leastFuel: SETTINGS + 4,
  /** What a translation hands over with less fuel than this is left to the next burst. */
  spareFuel: SETTINGS + 8,
  /** One byte. */
  isRunningAhead: SETTINGS + 12,
  /** A word for each of `ENGINE_CONSTANTS`. */
  constants: SETTINGS + 16,
  views: VIEWS,
  sites: SITES,
  /** 64 bits for each byte of flash. */
  counts: COUNTS,
} as const;
export const ARENA_PAGES = (COUNTS + 8 * LARGEST_FLASH) / PAGE + 1;

function canRunWasm(): boolean {
  try {
    return Boolean(new WebAssembly.Module(Uint8Array.of(0, 0x61, 0x73, 0x6d, 1, 0, 0, 0)));
  } catch {
    return false;
  }
}

/** Where making code is forbidden, as under `node --jitless`, the bus step runs every instruction. */
export const CAN_RUN_WASM = canRunWasm();

const ARENAS_PER_COLLECTION = 16;
const ENOUGH_TO_COLLECT = 72 << 20;
let madeSinceCollection = 0;

/**
 * No other thread sees it. It is shared because V8 counts the whole of any other memory, touched or not, and collects all
 * garbage for each 64 MB of those: at every third chip, so that the cost of a network would be the square of its size.
 */
export function createArena(): WebAssembly.Memory {
  if (!CAN_RUN_WASM) return { buffer: new ArrayBuffer(ARENA_PAGES * PAGE) };
  madeSinceCollection++;
  try {
    return new WebAssembly.Memory({ initial: ARENA_PAGES, maximum: ARENA_PAGES, shared: true });
  } catch (error) {
    const cause = 'there is no room for a chip, for which Node reserves 10 GB of address space but uses little';
    const advice = 'raise ulimit -v, or set NODE_OPTIONS=--disable-wasm-trap-handler';
    throw error instanceof RangeError ? new InputError(`${cause}: ${advice}`) : error;
  }
}

/** Shows V8 a buffer that makes it collect. That is never touched, and costs no memory. */
export function collectGarbage(): void {
  void new ArrayBuffer(ENOUGH_TO_COLLECT);
}

/** For the start of a run, when the chips of earlier ones are probably garbage. V8 does not know that their arenas hold megabytes. */
export function collectOldArenas(): void {
  if (madeSinceCollection < ARENAS_PER_COLLECTION) return;
  madeSinceCollection = 0;
  collectGarbage();
}
