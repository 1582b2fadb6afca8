import type { Chip } from '../../../src/chip/chip.js';
import type { Location } from '../../../src/chip/memory.js';
import { bitCell } from '../../../src/chip/register.js';
import { WHOLE_BYTE } from '../../../src/cpu/cpu-bus.js';
import { POINTER_SIZE } from '../../../src/firmware/c-types.js';
import {
  fromLittleEndian,
  littleEndian,
  splitAddress,
  splitWideAlias,
  WIDE_POINTER_SIZE,
  widenPointer,
  WINDOW_BASE,
} from './address-map.js';
import { readStackByte, RecordField, splitRecordAddress, type StackRecord } from './stack.js';

/** A byte of the chip, or one bit of it. */
export interface Target {
  readonly location: Location;
  readonly mask: number;
}

/** The chip's memory by gdb's addresses, as it is at one moment. Reading has no side effect. */
export class FlatMemory {
  constructor(
    private readonly chip: Chip,
    private readonly records: () => readonly StackRecord[],
  ) {}

  /** Stops short at the first address that is not mapped. */
  read(flat: number, length: number): number[] {
    const alias = splitWideAlias(flat);
    if (alias) {
      const size = POINTER_SIZE[alias.pointer];
      const stored = this.read(alias.stored, size);
      if (stored.length < size) return [];
      return [...littleEndian(widenPointer(alias.pointer, fromLittleEndian(stored)), WIDE_POINTER_SIZE)].slice(
        0,
        length,
      );
    }
    const bytes: number[] = [];
    for (let byte = this.readByte(flat); byte !== undefined && bytes.length < length;) {
      bytes.push(byte);
      byte = this.readByte(flat + bytes.length);
    }
    return bytes;
  }

  /** Writes all of the bytes or, returning false, none. */
  write(flat: number, bytes: Uint8Array): boolean {
    const alias = splitWideAlias(flat);
    if (alias) {
      const wide = fromLittleEndian(bytes);
      const narrow = littleEndian(
        alias.pointer === 'banked' ? wide & ~WINDOW_BASE.code : wide,
        POINTER_SIZE[alias.pointer],
      );
      return bytes.length === WIDE_POINTER_SIZE && this.write(alias.stored, narrow);
    }
    const targets = this.targets(flat, bytes.length, 'write');
    const { memory, registers } = this.chip;
    targets?.forEach(({ location, mask }, index) => {
      if (mask === WHOLE_BYTE) return memory.poke(location, bytes[index]);
      const others = registers.peekLatch(location - memory.firstCell) & ~mask;
      memory.poke(location, bytes[index] === 0 ? others : others | mask);
    });
    return targets !== undefined;
  }

  /** What the addresses stand for in the chip. Undefined if any stands for nothing. */
  targets(flat: number, length: number, purpose: 'write' | 'watch'): Target[] | undefined {
    const alias = splitWideAlias(flat);
    if (alias) return this.targets(alias.stored, POINTER_SIZE[alias.pointer], purpose);
    const targets: Target[] = [];
    while (targets.length < length) {
      const target = this.target(flat + targets.length, purpose) ?? this.frameRegister(flat + targets.length, purpose);
      if (!target) return undefined;
      targets.push(target);
    }
    return targets;
  }

  private readByte(flat: number): number | undefined {
    const target = this.target(flat, 'watch');
    if (!target) return readStackByte(flat, this.records);
    const byte = this.chip.memory.peek(target.location);
    return target.mask === WHOLE_BYTE ? byte : Number((byte & target.mask) !== 0);
  }

  private target(flat: number, purpose: 'write' | 'watch'): Target | undefined {
    const { memory } = this.chip;
    const { window, address = 0 } = splitAddress(flat) ?? {};
    if (window === 'bit') {
      return address <= 0xff ? { location: memory.firstCell + bitCell(address), mask: 1 << (address & 7) } : undefined;
    }
    if (!window || !memory.contains(window, address)) return undefined;
    const isXdataWrite = window === 'xdata' && purpose === 'write';
    return {
      location: isXdataWrite ? memory.locateXdataWrite(address) : memory.locate(window, address),
      mask: WHOLE_BYTE,
    };
  }

  /** An outer frame's registers are only our record of them: writing there would change nothing. */
  private frameRegister(flat: number, purpose: 'write' | 'watch'): Target | undefined {
    const { index = -1, offset = 0 } = splitRecordAddress(flat) ?? {};
    const frame = index < 0 ? undefined : this.records()[index]?.frame;
    const cell = frame?.registerCells[offset - RecordField.registers];
    if (cell === undefined || (purpose === 'write' && frame?.state !== 'running')) return undefined;
    return { location: this.chip.memory.firstCell + cell, mask: WHOLE_BYTE };
  }
}
