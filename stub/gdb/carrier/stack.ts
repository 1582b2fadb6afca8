// gdb cannot unwind a stack that grows upwards and has no frame chain. So it is shown one that exists nowhere else:
// just return addresses, growing down from STACK_TOP, with the carrier's `esp` at the innermost. Frames must be
// exactly that: where the opcode is 0xc3, x86's `ret` and our CLR C, gdb ignores our unwind table and assumes it.
// A record of each frame's registers lies at an address that follows from its `esp`.

import { littleEndian } from '../../../protocol/little-endian.js';
import type { Frame } from '../../../src/debug/frames.js';
import { flatAddress, INTERRUPT_MARK, RESET_MARK } from './address-map.js';

const STACK_TOP = 0xf00000;
const RECORDS_TOP = 0xe80000;
const STACK_LIMIT = 0xe00000;
export const SLOT_SIZE = 4;
const RECORD_SIZE = 32;

/** A frame's record is at `(esp + bias) * scale`. */
export const RECORD_FROM_ESP = {
  scale: RECORD_SIZE / SLOT_SIZE,
  bias: (RECORDS_TOP * SLOT_SIZE) / RECORD_SIZE - STACK_TOP,
};

/** Offsets in a record. `registers` is R0-R7, DPL, DPH, B and A; `entry` and `argument` are as in a `Call`. */
export const RecordField = { registers: 0, stackPointer: 12, entry: 14, argument: 16 } as const;

/** DWARF's numbers for `esp` and `eip`. */
export const [DWARF_ESP, DWARF_EIP] = [4, 8];

export interface StackRecord {
  /** As gdb sees it. */
  readonly pc: number;
  /** Absent for the frame that stands between a handler and what it interrupted. */
  readonly frame?: Frame;
}

/**
 * Outermost first. gdb looks a caller up at its address less one, which would be wrong for interrupted code, unless
 * a signal frame comes after it.
 */
export function stackRecords(frames: readonly Frame[], spell: (codeAddress: number) => number): StackRecord[] {
  return frames.flatMap((frame, index): StackRecord[] => [
    { pc: flatAddress('code', spell(frame.address)), frame },
    ...(frame.state === 'interrupted' ? [{ pc: INTERRUPT_MARK + 1 + index }] : []),
  ]);
}

/** The index of the frame that was interrupted, if this is the address of a signal frame. */
export function interruptedFrameAt(flat: number, frames: readonly Frame[]): number | undefined {
  const index = flat - INTERRUPT_MARK - 1;
  return frames[index]?.state === 'interrupted' ? index : undefined;
}

export function espOf(index: number): number {
  return STACK_TOP - (index + 1) * SLOT_SIZE;
}

export function splitRecordAddress(flat: number): { index: number; offset: number } | undefined {
  if (flat < STACK_LIMIT || flat >= RECORDS_TOP) return undefined;
  return { index: Math.floor((RECORDS_TOP - 1 - flat) / RECORD_SIZE), offset: flat % RECORD_SIZE };
}

function recordBytes(frame: Frame | undefined): Uint8Array {
  const bytes = new Uint8Array(RECORD_SIZE);
  if (frame) {
    bytes.set(frame.registers, RecordField.registers);
    bytes[RecordField.stackPointer] = frame.stackPointer;
    bytes.set(littleEndian(frame.call?.entry ?? 0, 2), RecordField.entry);
    bytes.set(frame.call?.argument ?? [], RecordField.argument);
  }
  return bytes;
}

/** Undefined if the address is neither in the stack nor in the records. */
export function readStackByte(flat: number, records: () => readonly StackRecord[]): number | undefined {
  const inRecord = splitRecordAddress(flat);
  if (inRecord) return recordBytes(records()[inRecord.index]?.frame)[inRecord.offset];
  if (flat < RECORDS_TOP || flat >= STACK_TOP) return undefined;
  const caller = records()[Math.floor((STACK_TOP - 1 - flat) / SLOT_SIZE) - 1];
  return littleEndian(caller?.pc ?? RESET_MARK + 1, SLOT_SIZE)[flat % SLOT_SIZE];
}
