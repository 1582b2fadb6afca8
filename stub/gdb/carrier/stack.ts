// gdb cannot unwind a stack that grows upwards and has no frame chain. So it is shown one that exists nowhere else:
// a record of fixed size for each frame, growing down from STACK_TOP, with the carrier's `esp` at the innermost.

import type { Frame } from '../../../src/debug/frames.js';
import { flatAddress, INTERRUPT_MARK, littleEndian, RESET_MARK } from './address-map.js';

export const STACK_TOP = 0xf00000;
export const STACK_LIMIT = 0xe00000;
export const RECORD_SIZE = 32;

/** Offsets in a record. `registers` is R0-R7, DPL, DPH, B and A; `entry` and `argument` are as in a `Call`. */
export const RecordField = { returnAddress: 0, registers: 4, stackPointer: 16, entry: 18, argument: 20 } as const;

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

export function recordAddress(index: number): number {
  return STACK_TOP - (index + 1) * RECORD_SIZE;
}

export function splitStackAddress(flat: number): { index: number; offset: number } | undefined {
  if (flat < STACK_LIMIT || flat >= STACK_TOP) return undefined;
  return { index: Math.floor((STACK_TOP - 1 - flat) / RECORD_SIZE), offset: flat % RECORD_SIZE };
}

export function recordBytes(records: readonly StackRecord[], index: number): Uint8Array {
  const bytes = new Uint8Array(RECORD_SIZE);
  const frame = records[index]?.frame;
  bytes.set(littleEndian(records[index - 1]?.pc ?? RESET_MARK + 1, 4), RecordField.returnAddress);
  if (frame) {
    bytes.set(frame.registers, RecordField.registers);
    bytes[RecordField.stackPointer] = frame.stackPointer;
    bytes.set(littleEndian(frame.call?.entry ?? 0, 2), RecordField.entry);
    bytes.set(frame.call?.argument ?? [], RecordField.argument);
  }
  return bytes;
}
