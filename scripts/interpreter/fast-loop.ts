// The fast loop, as AssemblyScript: one switch, with A and the flags in local variables. It leaves, having changed
// nothing, at an instruction that is not decoded yet or that would reach anything but plain memory.

import { ARENA } from '../../src/chip/arena.js';
import { BANK_SIZE } from '../../src/chip/banks.js';
import { ACC, DPS, PSW } from '../../src/cpu/core-registers.js';
import { FUEL_PER_CYCLE } from '../../src/cpu/core.js';
import type { Place, Source } from '../../src/cpu/emitter.js';
import { IDIOMS } from '../../src/cpu/idioms.js';
import { alwaysNeedsBus, DISPATCH_MASK, type Handler, HANDLERS } from '../../src/cpu/instruction-word.js';
import { HandlerEmitter, variable } from './handler-emitter.js';

/** Out of the switch, after which the loop ends. Cases that go on end in `continue`. */
const LEAVE = 'break;';
const FETCH = 'word = load<i32>(view + (pc << 2));';

function memory(type: 'u8' | 'i32', address: Source | number, base: number): Place {
  const read = `<i32>load<${type}>(${address}, ${base})`;
  return {
    read: `(${read})`,
    readToModify: `(${read})`,
    write: (value) => `store<${type}>(${address}, ${value}, ${base});`,
  };
}

/** `carries` is as `setArithmeticFlags` takes it. AC and OV are only worked out from it when they are needed. */
class FastEmitter extends HandlerEmitter {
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
    const byte = inAcc ? this.a : this.cell(cell);
    const read = `((${byte.read} >> ${position}) & 1)`;
    const write = (value: Source): Source =>
      byte.write(`(${byte.read} & ~(1 << ${position})) | ((${value}) << ${position})`);
    return { read, readToModify: read, write };
  }

  protected xdata(address: Source): Place {
    this.preparation.push(`if (${address} >= sramSize) ${LEAVE}`);
    return memory('u8', `${address} - sramSize + ${ARENA.cells + 0x100}`, 0);
  }

  protected code(address: Source): Place {
    this.preparation.push(`if (${address} >= ${BANK_SIZE} && codeBank < 0) ${LEAVE}`);
    const inBank = `${address} + (codeBank - 1) * ${BANK_SIZE}`;
    return memory('u8', `${address} < ${BANK_SIZE} ? ${address} : ${inBank}`, ARENA.flash);
  }
}

function emitInstruction(handler: Handler): Source {
  return `{
    // ${handler.name}
    ${new FastEmitter().emit(handler)}
    fuel -= ${handler.form.cycles * FUEL_PER_CYCLE - 1};
  }`;
}

/** An idiom stops between its instructions when the fuel runs out, just as they would one by one. */
function emitCase(id: number, steps: readonly Handler[]): Source {
  const between = `\nif (fuel < ${FUEL_PER_CYCLE}) ${LEAVE}\n${FETCH}\n`;
  return `case ${id}: { ${steps.map(emitInstruction).join(between)} continue; }`;
}

export function emitFastLoop(): Source {
  const cases = [
    ...HANDLERS.filter(({ form }) => !alwaysNeedsBus(form)).map((handler) => emitCase(handler.id, [handler])),
    ...IDIOMS.map(({ id, steps }) => emitCase(id, steps)),
  ];
  const [psw, acc, dps] = [PSW, ACC, DPS].map(({ cell }) => memory('u8', cell, ARENA.cells));
  const keptFlags = 0xff & ~(PSW.CY.mask | PSW.AC.mask | PSW.OV.mask);
  return `
    export function run(view: i32, fuel: i32, pc: i32, sramSize: i32, codeBank: i32): i32 {
      const bank = ${psw.read} & ${PSW.RS.mask};
      const dptrSelect = ${dps.read} << 1;
      let a = ${acc.read};
      let carry = ${psw.read} >> ${PSW.CY.shift};
      let carries = (((${psw.read} >> ${PSW.AC.shift}) & 1) << 4) | (((${psw.read} >> ${PSW.OV.shift}) & 1) << 7);
      let word = 0;
      while (fuel >= ${FUEL_PER_CYCLE}) {
        ${FETCH}
        switch (word & ${DISPATCH_MASK}) {
          ${cases.join('\n')}
        }
        break;
      }
      store<i32>(${ARENA.pc}, pc);
      ${acc.write('a')}
      ${psw.write(`
        (${psw.read} & ${keptFlags}) |
        (carry << ${PSW.CY.shift}) |
        (((carries >> 4) & 1) << ${PSW.AC.shift}) |
        ((((carries >> 7) ^ (carries >> 8)) & 1) << ${PSW.OV.shift})`)}
      return fuel;
    }`;
}
