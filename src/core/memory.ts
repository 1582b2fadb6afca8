// The memory spaces and how they overlap: SWRU191F §2.2.

import { ARENA, createArena, DIRECT_CELLS, INFORMATION_PAGE_SIZE, NO_BANK } from './arena.js';
import { BANK_SIZE, bankedAddress, ERASED, flashOffsetOf, isCodeAddress } from './banks.js';
import type { Support, Unit } from './hardware.js';
import type { Part } from './part.js';
import { RegisterBus } from './register-bus.js';
import {
  bit,
  bits,
  byteRegister,
  CELL_COUNT,
  type Field,
  register,
  registerCell,
  SFR_CELL_BASE,
  SFR_START,
  XREG_SIZE,
  XREG_START,
} from './register.js';
import { areSameBytes } from './state.js';

export const SUPPORT: Support = {
  peripheral: 'memory',
  chapter: '2.2',
  modelled:
    'All spaces and their aliases, banks, code in SRAM, the information page, the flash cache in its four modes, and the arbiter',
  notModelled: 'The few clocks that a change of the cache mode takes',
};

export const MPAGE = byteRegister('MPAGE', 0x93, 0x00);
export const FMAP = register('FMAP', 0x9f, 0x01, { MAP: bits(2, 0) });
export const MEMCTR = register('MEMCTR', 0xc7, 0x00, { XMAP: bit(3), XBANK: bits(2, 0) });

const DATA_SIZE = 0x100;
/** The smallest page of any part. */
const COMPARED_BLOCK = 0x400;
const SFR_ALIAS_BASE = 0x7000;
const INFORMATION_PAGE_START = 0x7800;

export type Space = 'code' | 'xdata' | 'pdata' | 'data' | 'sfr' | 'flash';

/** An index into the one array that holds all memories. Every alias of a byte has the same location. */
export type Location = number;

/** Reads as 0 and ignores writes. */
export const HOLE: Location = -1;

/** What the arbiter shares out, as bits of a set. */
export const PhysicalMemory = { sram: 1, registers: 2, flash: 4 } as const;

export class Memory implements Unit {
  /** `bytes`, in order: SRAM, the cells of the registers, the information page, flash. */
  readonly state: { readonly bytes: Uint8Array; isFlashBusy: boolean };
  readonly arena = createArena();
  readonly registers: RegisterBus;
  readonly sram: Uint8Array;
  /** DATA, which is the top of SRAM, and then the registers. */
  readonly cells: Uint8Array;
  readonly informationPage: Uint8Array;
  /** Change it only through `program`, so that decoded instructions follow. */
  readonly flash: Uint8Array;
  readonly firstCell: Location;
  /** Told of each change to flash: its first offset, and its last plus one. */
  readonly flashListeners = new Set<(start: number, end: number) => void>();
  /** Told of each `write` to SRAM. The fast engines make none. */
  onSramWrite: ((location: Location) => void) | undefined;
  /** Told before each `poke`. */
  readonly pokeListeners = new Set<(location: Location, value: number) => void>();
  readonly flashStart: Location;

  private readonly informationStart: Location;
  private readonly bankCount: number;

  constructor(
    part: Part,
    private readonly warn: (message: string) => void,
  ) {
    this.firstCell = part.sramSize - DATA_SIZE;
    this.informationStart = this.firstCell + CELL_COUNT;
    this.flashStart = this.informationStart + INFORMATION_PAGE_SIZE;
    this.bankCount = part.flashSize / BANK_SIZE;

    const bytes = new Uint8Array(this.arena.buffer, ARENA.cells - this.firstCell, this.flashStart + part.flashSize);
    bytes.fill(ERASED, this.informationStart);
    this.state = { bytes, isFlashBusy: false };
    this.sram = bytes.subarray(0, part.sramSize);
    this.cells = bytes.subarray(this.firstCell, this.informationStart);
    this.informationPage = bytes.subarray(this.informationStart, this.flashStart);
    this.flash = bytes.subarray(this.flashStart);

    this.registers = new RegisterBus(
      this.cells,
      new Uint8Array(this.arena.buffer, ARENA.unheardBits, DIRECT_CELLS),
      warn,
    );
    this.registers.mount('memory', MPAGE);
    this.registers.mount('memory', FMAP, {
      afterWrite: (_, previous) => this.keepBankValid(FMAP.MAP, previous, this.codeBanks),
    });
    this.registers.mount('memory', MEMCTR, {
      afterWrite: (_, previous) => this.keepBankValid(MEMCTR.XBANK, previous, this.bankCount),
    });
  }

  reset(): void {
    // SRAM and flash keep their contents.
    this.state.isFlashBusy = false;
  }

  /** As `program`, but listeners hear only of the blocks that change. */
  restoreFlash(offset: number, bytes: Uint8Array): void {
    for (let start = 0; start < bytes.length; start += COMPARED_BLOCK) {
      const block = bytes.subarray(start, start + COMPARED_BLOCK);
      const present = this.flash.subarray(offset + start, offset + start + block.length);
      if (!areSameBytes(block, present)) this.program(offset + start, block);
    }
  }

  program(offset: number, bytes: ArrayLike<number>): void {
    this.flash.set(bytes, offset);
    this.noteFlashChange(offset, offset + bytes.length);
  }

  /** The first and the last address of a space, plus one. */
  extent(space: Space): readonly [number, number] {
    switch (space) {
      case 'code':
        return [0, this.bankCount > 1 ? this.bankCount << 16 : 0x10000];
      case 'xdata':
        return [0, 0x10000];
      case 'pdata':
      case 'data':
        return [0, DATA_SIZE];
      case 'sfr':
        return [SFR_START, 0x100];
      case 'flash':
        return [0, this.flash.length];
    }
  }

  contains(space: Space, address: number): boolean {
    const [start, end] = this.extent(space);
    return address >= start && address < end && (space !== 'code' || isCodeAddress(address));
  }

  /** The space must contain the address. */
  locate(space: Space, address: number): Location {
    switch (space) {
      case 'code':
        return address > 0xffff ? this.flashStart + flashOffsetOf(address) : this.locateCode(address);
      case 'xdata':
        return this.locateXdata(address);
      case 'pdata':
        return this.locateXdata((this.registers.getByte(MPAGE) << 8) | address);
      case 'data':
        return this.firstCell + address;
      case 'sfr':
        return this.firstCell + SFR_CELL_BASE + address;
      case 'flash':
        return this.flashStart + address;
    }
  }

  locateCode(pc: number): Location {
    if (pc < BANK_SIZE) return this.flashStart + pc;
    if (this.isSramCode(pc)) return pc - BANK_SIZE;
    return this.bankCount > 1 ? this.locateInBank(FMAP.MAP, pc) : HOLE;
  }

  locateXdata(address: number): Location {
    if (address < this.sram.length) return address;
    if (address >= BANK_SIZE) return this.locateInBank(MEMCTR.XBANK, address);
    if (address >= INFORMATION_PAGE_START) return this.informationStart + address - INFORMATION_PAGE_START;
    if (address >= XREG_START && address < XREG_START + XREG_SIZE) return this.firstCell + registerCell(address);
    if ((address & ~0x7f) !== SFR_ALIAS_BASE + SFR_START) return HOLE;
    const cell = registerCell(address - SFR_ALIAS_BASE);
    return this.registers.aliasOf(cell) === 'none' ? HOLE : this.firstCell + cell;
  }

  /** The ports can be read through XDATA but not written. */
  locateXdataWrite(address: number): Location {
    const location = this.locateXdata(address);
    const readOnly = this.isRegister(location) && this.registers.aliasOf(location - this.firstCell) === 'read-only';
    return readOnly ? HOLE : location;
  }

  isSramCode(pc: number, xmap = this.registers.get(MEMCTR.XMAP)): boolean {
    return xmap === 1 && pc >= BANK_SIZE && pc < BANK_SIZE + this.sram.length;
  }

  /** How many banks FMAP can choose from. */
  get codeBanks(): number {
    return this.bankCount > 1 ? this.bankCount : 0;
  }

  /** The flash bank that fills all of CODE 0x8000-0xffff, or `NO_BANK`. */
  get codeBank(): number {
    return this.bankCount > 1 && this.registers.get(MEMCTR.XMAP) === 0 ? this.registers.get(FMAP.MAP) : NO_BANK;
  }

  /** The code address that `pc` stands for, now or under an earlier mapping. */
  codeAddressOf(pc: number, bank = this.registers.get(FMAP.MAP), xmap?: number): number {
    return this.bankCount === 1 || this.isSramCode(pc, xmap) ? pc : bankedAddress(bank, pc);
  }

  /** -1 for a location outside flash. */
  flashOffsetAt(location: Location): number {
    return Math.max(location - this.flashStart, -1);
  }

  /** The information page is part of the flash. A hole is in none, and gives 0. */
  physicalMemoryAt(location: Location): number {
    if (location >= this.informationStart) return PhysicalMemory.flash;
    if (location >= this.sram.length) return PhysicalMemory.registers;
    return location === HOLE ? 0 : PhysicalMemory.sram;
  }

  /** A read with no side effect. */
  peek(location: Location): number {
    if (location === HOLE) return 0;
    return this.isRegister(location) ? this.registers.peek(location - this.firstCell) : this.state.bytes[location];
  }

  read(location: Location): number {
    if (this.state.isFlashBusy && location >= this.informationStart) {
      this.warn('flash was read during an erase or write, which a real chip cannot do: the read did not wait');
    }
    return this.isRegister(location) ? this.registers.read(location - this.firstCell) : this.peek(location);
  }

  /** Writes to flash, the information page and holes vanish. */
  write(location: Location, value: number): void {
    if (this.isRegister(location)) this.registers.write(location - this.firstCell, value & 0xff);
    else if (location !== HOLE && location < this.sram.length) {
      this.sram[location] = value;
      this.onSramWrite?.(location);
    }
  }

  /** A debugger's write: as the CPU's, but it also reaches flash and the information page. */
  poke(location: Location, value: number): void {
    for (const listener of this.pokeListeners) listener(location, value);
    if (location < this.informationStart) return this.write(location, value);
    this.state.bytes[location] = value;
    if (location >= this.flashStart) this.noteFlashChange(location - this.flashStart, location - this.flashStart + 1);
  }

  private noteFlashChange(start: number, end: number): void {
    for (const listener of this.flashListeners) listener(start, end);
  }

  private isRegister(location: Location): boolean {
    return location >= this.sram.length && location < this.informationStart;
  }

  private locateInBank(bank: Field, address: number): Location {
    return this.flashStart + this.registers.get(bank) * BANK_SIZE + address - BANK_SIZE;
  }

  /** A bank that the part lacks leaves the field unchanged (§2.2.5). */
  private keepBankValid(bank: Field, previous: number, validBanks: number): void {
    if (this.registers.get(bank) >= validBanks) this.registers.set(bank, previous);
  }
}
