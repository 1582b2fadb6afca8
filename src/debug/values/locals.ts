// Where a frame's locals are now. stub/gdb/carrier/dwarf-locations.ts tells gdb the same, as DWARF.

import { flashOffsetOf } from '../../chip/banks.js';
import type { Memory } from '../../chip/memory.js';
import { CallGraph } from '../../firmware/locals/call-graph.js';
import { type LocatedSpan, locateLocals } from '../../firmware/locals/locate.js';
import type { BytePlace, Whereabouts } from '../../firmware/locals/whereabouts.js';
import type { CFunction, Local } from '../../firmware/program.js';
import type { Symbols } from '../../firmware/symbols.js';
import { type Frame, placeInCode } from '../frames.js';
import { OPTIMIZED_OUT, type Place } from './value.js';

/** Follows each function's code once, when one of its locals is first asked for. */
export class LocalFinder {
  private readonly calls: CallGraph;
  private readonly spans = new Map<CFunction, Map<Local, LocatedSpan[]>>();

  constructor(
    private readonly memory: Memory,
    private readonly symbols: Symbols,
  ) {
    this.calls = new CallGraph(symbols, (address) => memory.flash[flashOffsetOf(address)]);
  }

  placeOf(local: Local, fn: CFunction, frame: Frame): Place {
    if (!this.spans.has(fn)) this.spans.set(fn, locateLocals(fn, this.calls));
    const address = this.symbols.spell(placeInCode(frame));
    const spans = this.spans.get(fn)?.get(local);
    const span = spans?.find(({ start, end }) => address >= start && address < end);
    return span ? this.resolve(span.where, local, fn, frame) : OPTIMIZED_OUT;
  }

  private resolve(where: Whereabouts, { type }: Local, fn: CFunction, frame: Frame): Place {
    switch (where.kind) {
      case 'static':
        return where;
      case 'stack':
        return { kind: 'static', space: 'data', address: (frame.stackPointer + where.offset) & 0xff };
      case 'bytes':
        return this.gather(where.bytes, frame);
      case 'first argument':
        // The record only holds this function's argument if the call went straight to it.
        if (frame.call?.entry !== (fn.start & 0xffff)) return OPTIMIZED_OUT;
        return { kind: 'copy', bytes: Uint8Array.from(frame.call.argument.slice(0, type.size)) };
    }
  }

  /** An outer frame's registers are only our record of them. */
  private gather(bytes: readonly BytePlace[], frame: Frame): Place {
    const { firstCell, cells } = this.memory;
    const cellOf = (byte: BytePlace): number =>
      'stack' in byte ? (frame.stackPointer + byte.stack) & 0xff : frame.registerCells[byte.register];
    if (frame.state === 'running' || bytes.every((byte) => 'stack' in byte))
      return { kind: 'scattered', locations: bytes.map((byte) => firstCell + cellOf(byte)) };
    const read = (byte: BytePlace): number => ('stack' in byte ? cells[cellOf(byte)] : frame.registers[byte.register]);
    return { kind: 'copy', bytes: Uint8Array.from(bytes, read) };
  }
}
