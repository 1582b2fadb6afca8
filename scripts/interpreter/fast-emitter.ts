// How the fast loop reaches memory. A guard leaves the loop before its instruction has changed anything.

import { ARENA } from '../../src/chip/arena.js';
import { BANK_SIZE } from '../../src/chip/banks.js';
import { MEMCTR } from '../../src/chip/memory.js';
import { PSW } from '../../src/cpu/core-registers.js';
import type { Place, Source } from '../../src/cpu/emitter.js';
import { HandlerEmitter, variable } from './handler-emitter.js';

/** Out of the switch. Cases that go on end in `continue`. */
export const LEAVE = 'break;';

export function memory(type: 'u8' | 'i32', address: Source | number, base: number): Place {
  const read = `<i32>load<${type}>(${address}, ${base})`;
  return {
    read: `(${read})`,
    readToModify: `(${read})`,
    write: (value) => `store<${type}>(${address}, ${value}, ${base});`,
  };
}

function bitOf(byte: Place, position: Source): Place {
  const read = `((${byte.read} >> ${position}) & 1)`;
  const write = (value: Source): Source =>
    byte.write(`(${byte.read} & ~(1 << ${position})) | ((${value}) << ${position})`);
  return { read, readToModify: read, write };
}

/** `carries` is as `setArithmeticFlags` takes it. AC and OV are only worked out from it when they are needed. */
export class FastEmitter extends HandlerEmitter {
  readonly a = variable('a');
  readonly carry = variable('carry');
  readonly auxiliaryCarry = '(carries & 0x10)';

  setArithmeticFlags(carries: Source): Source {
    return `carries = ${carries}; carry = (carries >> 8) & 1;`;
  }

  setOverflow(value: Source): Source {
    return `carries = (carries & 0x10) | ((${value}) << 7);`;
  }

  endInterruptService(): Source {
    throw new Error('RETI needs the bus');
  }

  warn(): Source {
    throw new Error('a warning needs the bus');
  }

  protected storage(index: Source | number): Place {
    return memory('u8', index, ARENA.cells);
  }

  protected fourCells(index: Source): Source {
    return memory('i32', index, ARENA.cells).read;
  }

  protected callRecordWord(index: Source | number): Place {
    return memory('i32', `(${index}) << 2`, ARENA.callRecords);
  }

  protected cell(index: Source): Place {
    return this.storage(index);
  }

  protected bit(cell: Source, position: Source, inAcc: boolean): Place {
    return bitOf(inAcc ? this.a : this.cell(cell), position);
  }

  /** SRAM, and for a read the flash bank too, where IAR keeps constants. */
  protected xdata(address: Source, isWritten: boolean): Place {
    const inSram = `${address} - sramSize + ${ARENA.cells + 0x100}`;
    if (isWritten) {
      this.preparation.push(`if (${address} >= sramSize) ${LEAVE}`);
      return memory('u8', inSram, 0);
    }
    const bank = `(${this.storage(MEMCTR.cell).read} & ${MEMCTR.XBANK.mask})`;
    this.preparation.push(`let source = ${inSram};
      if (${address} >= sramSize) {
        if (${address} < ${BANK_SIZE}) ${LEAVE}
        source = ${address} + ${bank} * ${BANK_SIZE} + ${ARENA.flash - BANK_SIZE};
      }`);
    return memory('u8', 'source', 0);
  }

  protected code(address: Source): Place {
    this.preparation.push(`if (${address} >= ${BANK_SIZE} && codeBank < 0) ${LEAVE}`);
    const inBank = `${address} + (codeBank - 1) * ${BANK_SIZE}`;
    return memory('u8', `${address} < ${BANK_SIZE} ? ${address} : ${inBank}`, ARENA.flash);
  }
}

/** For an instruction that names an SFR. A write sets `written`, after which the loop brings its variables up to date. */
export class QuietRegisterEmitter extends FastEmitter {
  protected override bit(cell: Source, position: Source): Place {
    return bitOf(this.direct(cell, `(1 << ${position})`), position);
  }

  protected override direct(cell: Source, namedBits: Source = '0xff'): Place {
    const stored = this.storage(cell);
    const entry = (table: number): Source => memory('u8', cell, table).read;
    this.preparation.push(`if ((${entry(ARENA.isReadable)} & mayUseRegisters) == 0) ${LEAVE}`);
    const read = `(${cell} == ${PSW.cell} ? readPsw(a, carry, carries) : ${stored.read})`;
    const write = (value: Source): Source => {
      this.preparation.push(`if ((${namedBits} & ~${entry(ARENA.quietBits)}) != 0) ${LEAVE}`);
      const writable = entry(ARENA.writableBits);
      return `${stored.write(`(${stored.read} & ~${writable}) | ((${value}) & ${writable})`)} written = ${cell};`;
    };
    return { read, readToModify: read, write };
  }
}
