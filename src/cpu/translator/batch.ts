// The sites that grew hot together are translated together, into one module. It serves every chip that has the same
// bytes where it read them.

import { encodeModule } from '../../../protocol/wasm.js';
import { ARENA, DIRECT_CELLS } from '../../chip/arena.js';
import { BANK_SIZE } from '../../chip/banks.js';
import type { Memory } from '../../chip/memory.js';
import type { Setting } from '../core.js';
import { decode, type Instruction } from '../decode.js';
import { IEN0 } from '../interrupts.js';
import type { Site } from '../sites.js';
import { type Source, translateEntrance, translateRegion } from './region.js';

/** Jumps within a function are cheaper, but V8's time to compile one grows faster than its size. */
export const SITES_PER_REGION = 256;

/** Instructions in a row, as they were in flash. */
interface Span {
  readonly pc: number;
  readonly offset: number;
  readonly bytes: number[];
}

export interface Origin {
  readonly memory: Memory;
  readonly setting: Setting;
  /** The interpreter must see to the instruction at this PC, in any bank. */
  isTrap(pc: number): boolean;
  isTranslated(site: number): boolean;
}

export class Batch {
  /** The sites of each function. The module's last function is the entrance. */
  readonly regions: number[][] = [];
  readonly sites: ReadonlySet<number>;
  readonly module: WebAssembly.Module;
  readonly size: number;
  private readonly spans: Span[] = [];

  /** `key` stands for the part and the setting. */
  constructor(
    readonly key: string,
    sites: Iterable<number>,
    origin: Origin,
  ) {
    const sorted = [...sites].sort((a, b) => a - b);
    this.sites = new Set(sorted);
    const perRegion = Math.ceil(sorted.length / Math.ceil(sorted.length / SITES_PER_REGION));
    while (sorted.length > 0) this.regions.push(sorted.splice(0, perRegion));
    const source = this.sourceOf(origin);
    const binary = encodeModule([
      ...this.regions.map((each) => translateRegion(source, each)),
      translateEntrance(source),
    ]);
    this.size = binary.length;
    this.module = new WebAssembly.Module(binary);
  }

  /** Whether flash is still as it was, between these offsets. */
  matches(flash: Uint8Array, start = 0, end = flash.length): boolean {
    return this.spans.every(
      ({ offset, bytes }) =>
        offset >= end || offset + bytes.length <= start || bytes.every((byte, index) => byte === flash[offset + index]),
    );
  }

  covers(pc: number): boolean {
    return this.spans.some((span) => pc >= span.pc && pc < span.pc + span.bytes.length);
  }

  private sourceOf(origin: Origin): Source {
    const { memory, setting } = origin;
    const arena = new Uint8Array(memory.arena.buffer);
    const isInTables = (address: number): boolean =>
      address >= ARENA.isReadable && address < ARENA.quietBits + DIRECT_CELLS;
    return {
      constants: {
        sramSize: memory.sram.length,
        codeBanks: memory.codeBanks,
        mayUseRegisters: Number(!setting.isTraced),
        isGuarded: Number(setting.isGuarded),
        isCounting: Number(setting.isCounting),
      },
      constantAt: (address) =>
        isInTables(address) && address !== ARENA.quietBits + IEN0.cell ? arena[address] : undefined,
      instructionAt: (site) => (origin.isTrap(site.pc) ? undefined : this.read(memory.flash, site)),
      isEntry: (site) => this.sites.has(site) || origin.isTranslated(site),
    };
  }

  private read(flash: Uint8Array, { pc, codeBank }: Site): Instruction | undefined {
    const offset = pc < BANK_SIZE ? pc : pc + (codeBank - 1) * BANK_SIZE;
    const instruction = decode((address) => flash[offset + address - pc] ?? 0, pc);
    const { length } = instruction.form;
    // What lies beyond the end of a bank depends on FMAP.
    if ((pc % BANK_SIZE) + length > BANK_SIZE) return undefined;
    let span = this.spans.at(-1);
    if (!span || span.offset + span.bytes.length !== offset || span.pc + span.bytes.length !== pc) {
      this.spans.push((span = { pc, offset, bytes: [] }));
    }
    for (let index = 0; index < length; index++) span.bytes.push(flash[offset + index]);
    return instruction;
  }
}
