// The firmware and the chip, as far as a translation depends on them.

import { ARENA, DIRECT_CELLS, NO_BANK } from '../../core/arena.js';
import { BANK_SIZE } from '../../core/banks.js';
import type { Memory } from '../../core/memory.js';
import { decode, type Instruction } from '../decode.js';
import { constantsOf, type EngineConstants, type EngineSetting } from '../engine-setting.js';
import { FORM_OF_OPCODE } from '../instruction-table.js';
import { packInstruction } from '../instruction-word.js';
import { IEN0 } from '../interrupt-controller.js';
import type { Site } from '../sites.js';
import { stackUseOf } from '../stack-uses.js';

/** Instructions in a row, as they were in flash. */
export interface Span {
  readonly pc: number;
  readonly offset: number;
  readonly bytes: number[];
}

export class GuestCode {
  /** The templates' variables that are the same throughout. */
  readonly constants: EngineConstants;
  readonly cacheMode: number;
  /** All that `wordAt` has read. */
  readonly spans: Span[] = [];
  private readonly arena: Uint8Array;

  /** The interpreter must see to the instructions at `traps`, in any bank. */
  constructor(
    private readonly memory: Memory,
    setting: EngineSetting,
    private readonly traps: ReadonlySet<number>,
  ) {
    this.arena = new Uint8Array(memory.arena.buffer);
    this.cacheMode = setting.cacheMode;
    this.constants = constantsOf(memory, setting);
  }

  /** The byte at an address of the arena, if it never changes. */
  constantAt(address: number): number | undefined {
    const isInTables = address >= ARENA.readability && address < ARENA.quietBits + DIRECT_CELLS;
    return isInTables && address !== ARENA.quietBits + IEN0.cell ? this.arena[address] : undefined;
  }

  /** The instruction's word, or undefined for one that must be left to the interpreter. */
  wordAt({ pc, codeBank }: Site): number | undefined {
    if (codeBank === NO_BANK || this.traps.has(pc)) return undefined;
    const { flash } = this.memory;
    const offset = pc < BANK_SIZE ? pc : pc + (codeBank - 1) * BANK_SIZE;
    if (stackUseOf((distance) => flash[offset + distance])) return undefined;
    const { length } = FORM_OF_OPCODE[flash[offset]];
    // What lies beyond the end of a bank depends on FMAP.
    if ((pc % BANK_SIZE) + length > BANK_SIZE) return undefined;
    let span = this.spans.at(-1);
    if (!span || span.offset + span.bytes.length !== offset || span.pc + span.bytes.length !== pc) {
      this.spans.push((span = { pc, offset, bytes: [] }));
    }
    for (let index = 0; index < length; index++) span.bytes.push(flash[offset + index]);
    return packInstruction(flash, offset, pc, this.cacheMode);
  }

  instructionAt(site: Site): Instruction | undefined {
    if (this.wordAt(site) === undefined) return undefined;
    const bankStart = site.pc < BANK_SIZE ? 0 : (site.codeBank - 1) * BANK_SIZE;
    return decode((pc) => this.memory.flash[bankStart + pc], site.pc);
  }
}
