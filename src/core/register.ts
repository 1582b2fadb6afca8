// How a register is declared. The bus, the debuggers' views and the docs all derive from these declarations.

/** SWRU191F Table 0-2. `R/W0` can only be cleared and `R/W1` only set. `R0/W` is a command that reads as 0. */
export type Access = 'R/W' | 'R' | 'R/W0' | 'R/W1' | 'R0/W';

/** Whether an SFR also shows at XDATA 0x7000 + its address (§2.2.3). */
export type XdataAlias = 'read-write' | 'read-only' | 'none';

interface Bits {
  readonly shift: number;
  readonly mask: number;
  readonly access: Access;
}

export interface Field extends Bits {
  readonly name: string;
  readonly cell: number;
}

export interface Register {
  readonly name: string;
  /** 0x80-0xff for an SFR, 0x6000-0x63ff for an XREG. */
  readonly address: number;
  readonly cell: number;
  readonly reset: number;
  readonly alias: XdataAlias;
  /** Bits outside every field read as 0. */
  readonly fields: readonly Field[];
}

/** A register with each field under its own name: `CLKCONCMD.OSC`. */
export type RegisterWith<FieldName extends string> = Register & Readonly<Record<FieldName, Field>>;

export const SFR_START = 0x80;
export const XREG_START = 0x6000;
export const XREG_SIZE = 0x400;

/** Cells number the chip's internal bytes: DATA from 0, the SFRs at 0x100 + their address, then the XREGs. */
export const SFR_CELL_BASE = 0x100;
const XREG_CELL_BASE = 0x200;
export const CELL_COUNT = XREG_CELL_BASE + XREG_SIZE;
/** No address leads to this cell. The CPU sets it when it writes DATA 0xff, for the debug status (Table 3-3). */
export const STACK_OVERFLOW_CELL = SFR_CELL_BASE;

/** Nor to those this far below an SFR's, where `RegisterBus.cacheRead` keeps its tag. */
export const TAG_DISTANCE = SFR_START;

export function registerCell(address: number): number {
  return address < XREG_START ? SFR_CELL_BASE + address : XREG_CELL_BASE + address - XREG_START;
}

export function registerAddress(cell: number): number {
  return cell < XREG_CELL_BASE ? cell - SFR_CELL_BASE : cell - XREG_CELL_BASE + XREG_START;
}

/** The cell that an instruction's direct address names. */
export function directCell(address: number): number {
  return address < SFR_START ? address : SFR_CELL_BASE + address;
}

/** The direct address that holds an instruction's bit address: DATA 0x20-0x2f, or an SFR whose address divides by 8. */
export function byteOfBit(bitAddress: number): number {
  return bitAddress < SFR_START ? 0x20 + (bitAddress >> 3) : bitAddress & 0xf8;
}

export function bitCell(bitAddress: number): number {
  return directCell(byteOfBit(bitAddress));
}

export function bits(high: number, low: number, access: Access = 'R/W'): Bits {
  return { shift: low, mask: (2 << high) - (1 << low), access };
}

export function bit(position: number, access: Access = 'R/W'): Bits {
  return bits(position, position, access);
}

/** Bits that the manual leaves unnamed, yet that hold a value, are declared in fields whose names begin `reserved`. */
export function register<FieldName extends string>(
  name: string,
  address: number,
  reset: number,
  layout: Record<FieldName, Bits>,
  alias: XdataAlias = 'read-write',
): RegisterWith<FieldName> {
  const cell = registerCell(address);
  // A spread would give fields many shapes, and V8 would look each property up by name.
  const fields = Object.entries<Bits>(layout).map(([fieldName, { shift, mask, access }]): Field => ({
    name: fieldName,
    cell,
    shift,
    mask,
    access,
  }));
  const byName = Object.fromEntries(fields.map((field) => [field.name, field])) as Record<FieldName, Field>;
  return { name, address, cell, reset, alias, fields, ...byName };
}

/** A register that is one field of eight bits. */
export function byteRegister(
  name: string,
  address: number,
  reset: number,
  access: Access = 'R/W',
  alias: XdataAlias = 'read-write',
): Register {
  const cell = registerCell(address);
  return { name, address, cell, reset, alias, fields: [{ name, cell, shift: 0, mask: 0xff, access }] };
}

export function fieldWidth({ mask, shift }: Field): number {
  return 32 - Math.clz32(mask) - shift;
}

export function fieldValue(field: Field, registerValue: number): number {
  return (registerValue & field.mask) >> field.shift;
}
