// How the fast engines reach memory. An instruction that they cannot do is left before it has changed anything.
// In scope are also `fuel` and `ENGINE_CONSTANTS`. An instruction declares `wait`: the fuel that it takes beyond what its
// word says.

import { lazy } from '../../protocol/common/lazy.js';
import { ARENA, NO_BANK, VIEW_BYTES } from '../../src/core/arena.js';
import { BANK_SIZE } from '../../src/core/banks.js';
import { LINE_MASK, LINE_SHIFT, MISS_CYCLES } from '../../src/core/flash-cache.js';
import { FMAP, MEMCTR } from '../../src/core/memory.js';
import { SFR_CELL_BASE, TAG_DISTANCE } from '../../src/core/register.js';
import { ACC, DPS, PSW, SP } from '../../src/cpu/core-registers.js';
import type { Lvalue, Source } from '../../src/cpu/emitter.js';
import { FUEL_PER_CYCLE } from '../../src/cpu/fuel.js';
import type { InstructionForm } from '../../src/cpu/instruction-table.js';
import { addressesCell, type Handler } from '../../src/cpu/instruction-word.js';
import { IEN0 } from '../../src/cpu/interrupt-controller.js';
import { NOT_WRITTEN, Readability } from '../../src/cpu/quiet-registers.js';
import { HandlerEmitter, variable } from './handler-emitter.js';

export const LEAVE = 'break;';

export function memory(type: 'u8' | 'i32', address: Source | number, base: number): Lvalue {
  const read = `<i32>load<${type}>(${address}, ${base})`;
  return {
    read: `(${read})`,
    readToModify: `(${read})`,
    write: (value) => `store<${type}>(${address}, ${value}, ${base});`,
  };
}

const LEAVE_IF_RUNNING_AHEAD = `if (${memory('u8', 0, ARENA.isRunningAhead).read}) ${LEAVE}`;

function bitOf(byte: Lvalue, position: Source): Lvalue {
  const bitIn = (value: Source): Source => `((${value} >> ${position}) & 1)`;
  const write = (value: Source): Source =>
    byte.write(`(${byte.readToModify} & ~(1 << ${position})) | ((${value}) << ${position})`);
  return {
    get read() {
      return bitIn(byte.read);
    },
    readToModify: bitIn(byte.readToModify),
    write,
  };
}

const [psw, acc, dps, fmap, memctr] = [PSW, ACC, DPS, FMAP, MEMCTR].map(({ cell }) => memory('u8', cell, ARENA.cells));
export const codeBank = memory('u8', 0, ARENA.codeBank);

/** The engines keep the flags in variables. AC and OV are only worked out from `carries` when they are needed. */
const LOAD_PSW = `
  bank = ${psw.read} & ${PSW.RS.mask};
  carry = ${psw.read} >> ${PSW.CY.shift};
  carries = (((${psw.read} >> ${PSW.AC.shift}) & 1) << 4) | (((${psw.read} >> ${PSW.OV.shift}) & 1) << 7);`;
const LOAD_DPS = `dptrSelect = ${dps.read} << 1;`;
const PSW_WITH_FLAGS = `(${psw.read} & ${0xff & ~(PSW.CY.mask | PSW.AC.mask | PSW.OV.mask)}) |
  (carry << ${PSW.CY.shift}) |
  (((carries >> 4) & 1) << ${PSW.AC.shift}) |
  ((((carries >> 7) ^ (carries >> 8)) & 1) << ${PSW.OV.shift})`;
const PSW_AS_READ = `${PSW_WITH_FLAGS} | (popcnt(a) & 1)`;
export const LOAD_MODE = `bank = ${psw.read} & ${PSW.RS.mask}; ${LOAD_DPS}`;
export const LOAD_STATE = `a = ${acc.read}; ${LOAD_PSW} ${LOAD_DPS}`;
export const STORE_STATE = `${acc.write('a')} ${psw.write(PSW_WITH_FLAGS)}`;

/** As `CodeCache.view` does. */
export const VIEW = `${ARENA.views} + (${fmap.read} | (${memctr.read} & ${MEMCTR.XMAP.mask}) | (cacheMode << 4)) * ${VIEW_BYTES}`;

/** A bank that the part lacks leaves the one before in place. */
const FOLLOW_FMAP = `
  if (${fmap.read} >= codeBanks) { ${fmap.write('previous')} }
  if (${codeBank.read} !== ${NO_BANK}) { ${codeBank.write(fmap.read)} }`;

/** Brings the variables up to date once the SFR `written`, which held `previous`, has changed. */
export function afterRegisterWrite(): Source {
  return `
    if (written === ${FMAP.cell}) { ${FOLLOW_FMAP} hasJumped = 1; }
    else if (written === ${PSW.cell}) { ${LOAD_PSW} hasJumped = 1; }
    else if (written === ${DPS.cell}) { ${LOAD_DPS} hasJumped = 1; }
    else if (written === ${SP.cell}) { ${new FastEmitter().noteStackDepth(memory('u8', SP.cell, ARENA.cells).read)} }`;
}

const MISS = MISS_CYCLES * FUEL_PER_CYCLE;

const isMiss = (from: Source, to: Source): Source =>
  `<i32>(((((${to}) >> ${LINE_SHIFT}) - ((${from}) >> ${LINE_SHIFT})) & ${LINE_MASK}) > linesAhead)`;

/** As `fetchWait` does. The word has counted the fetch of the next instruction, and that of the target takes its place. */
function waitForTarget(target: Source): Source {
  return `if (isUncached === 0) { wait = (${isMiss('pc - 1', target)} - ${isMiss('pc - 1', 'pc')}) * ${MISS}; }`;
}

/** As `FlashCache.readConstant` does. */
function waitForConstant(offset: Source): Source {
  const held = memory('i32', 0, ARENA.constantLine);
  return `const line = (${offset}) >> ${LINE_SHIFT};
    wait = (<i32>(line !== ${held.read}) | isUncached) * ${MISS};
    ${held.write('line')}`;
}

/** These seldom name an SFR, and are left to the bus step when they do. */
const RARELY_ON_REGISTERS = ['XCH', 'DJNZ'];

export function mayNameRegister({ form, accOperand }: Handler): boolean {
  const namesCell = form.operands.some((kind, index) => addressesCell(kind) && index !== accOperand);
  return namesCell && !RARELY_ON_REGISTERS.includes(form.mnemonic);
}

export class FastEmitter extends HandlerEmitter {
  readonly a = variable('a');
  readonly carry = variable('carry');
  readonly auxiliaryCarry = '(carries & 0x10)';
  /** How far the instruction has moved SP so far. */
  protected stackMoves = 0;
  private isBranch = false;
  private length = 0;
  /** What a MOV to a direct address stores, if that can be told beforehand, and when it cannot. */
  private moved: { readonly value: Source; readonly isUnknown: Source } | undefined;
  private readonly namedCells: Source[] = [];
  /** Statements that read the SFRs among those, which may have side effects. */
  private readonly reads: Source[] = [];

  /** With `namesRegister`, for an instruction that names an SFR. A write to that sets `written` and `previous`. */
  constructor(private readonly namesRegister = false) {
    super();
  }

  override emit(handler: Handler): Source {
    this.isBranch = handler.form.operands.includes('rel');
    this.length = handler.form.length;
    return `let wait = 0; ${super.emit(handler)}`;
  }

  protected override noteOperands({ mnemonic, operands }: InstructionForm, [, source]: readonly Lvalue[]): void {
    if (mnemonic !== 'MOV' || operands[0] !== 'direct') return;
    const cell = this.namedCells.at(1);
    this.moved = cell
      ? { value: this.storage(cell).read, isUnknown: `${cell} >= ${SFR_CELL_BASE}` }
      : { value: source.read, isUnknown: '0' };
  }

  override push(value: Source): Source {
    this.guardStack('push');
    return super.push(value);
  }

  override pop(name: string): Source {
    this.guardStack('pop');
    return super.pop(name);
  }

  override jump(target: Source): Source {
    const count = this.isBranch ? `if (isCounting) { if ((${target}) !== pc) increment(counter + 8); }` : '';
    return `${count} ${waitForTarget(target)} ${super.jump(target)} hasJumped = 1;`;
  }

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

  protected override get beforeEffect(): Source {
    const offset = `pc + (pc < ${BANK_SIZE} ? 0 : (${fmap.read} - 1) * ${BANK_SIZE})`;
    return `const counter = isCounting ? ${ARENA.counts} + 8 * (${offset}) : 0;
      if (isCounting) increment(counter);
      ${this.reads.join('\n')}`;
  }

  protected storage(index: Source | number): Lvalue {
    return memory('u8', index, ARENA.cells);
  }

  protected fourCells(index: Source): Source {
    return memory('i32', index, ARENA.cells).read;
  }

  protected callRecordWord(record: Source | number, word: number): Lvalue {
    return memory('i32', `${record} << 2`, ARENA.callRecords + 4 * word);
  }

  protected cell(index: Source): Lvalue {
    this.leaveIfGuarded(index, ARENA.guards);
    return this.storage(index);
  }

  protected override stackCell(index: Source): Lvalue {
    return this.storage(index);
  }

  protected bit(cell: Source, position: Source, inAcc: boolean): Lvalue {
    return bitOf(inAcc ? this.a : this.direct(cell, `(1 << ${position})`), position);
  }

  protected override direct(cell: Source, namedBits: Source = '0xff'): Lvalue {
    const stored = this.cell(cell);
    if (!this.namesRegister) return stored;
    this.namedCells.push(cell);
    const entry = (table: number): Source => memory('u8', cell, table).read;
    const readability = entry(ARENA.readability);
    const isPolled = `${readability} > ${Readability.stored}`;
    this.preparation.push(`if (${readability} * mayUseRegisters === 0) ${LEAVE}
      if (${readability} === ${Readability.polledIrreversibly}) { ${LEAVE_IF_RUNNING_AHEAD} }`);
    const orPsw = (value: Source): Source => `(${cell} === ${PSW.cell} ? ${PSW_AS_READ} : ${value})`;
    const write = (value: Source): Source => {
      const leaveUnless = (table: number): Source => `if ((${namedBits} & ~${entry(table)}) !== 0) ${LEAVE}`;
      this.preparation.push(`if (${isPolled}) { ${leaveUnless(ARENA.unheardBits)} ${LEAVE_IF_RUNNING_AHEAD} }
        else { ${this.unlessBankSwitch(cell, leaveUnless(ARENA.quietBits))} }`);
      const writable = entry(ARENA.writableBits);
      return `const byte = (${value}) & 0xff;
        if (${isPolled}) { const unused = ${this.accessBus(cell, 'byte')}; }
        else {
          previous = ${stored.read}; written = ${cell};
          if (written === ${IEN0.cell}) { ${memory('i32', 0, ARENA.enableWrite).write('fuel')} }
          ${stored.write(`(previous & ~${writable}) | (byte & ${writable})`)}
          ${this.afterWrite}
        }`;
    };
    const read = lazy(() => {
      const name = `read${this.reads.length}`;
      const tag = this.storage(`${cell} - ${TAG_DISTANCE}`).read;
      const selection = this.storage(`${entry(ARENA.selectors)} + ${SFR_CELL_BASE}`).read;
      const call = `${name} = ${this.accessBus(cell, String(NOT_WRITTEN))};`;
      this.reads.push(`let ${name} = ${stored.read};
        if (${isPolled}) { if (${entry(ARENA.selectors)} === 0) { ${call} } else if (${tag} !== ${selection} + 1) { ${call} } }`);
      return orPsw(`(${name} & 0xff)`);
    });
    // The only polled registers that may be written here have a latch.
    return {
      get read() {
        return read();
      },
      readToModify: orPsw(stored.read),
      write,
    };
  }

  /** A read comes before the PC has moved on, and a write after. Both follow the wait that `operandWait` gives. */
  protected accessBus(cell: Source, written: Source): Source {
    const start = written === String(NOT_WRITTEN) ? 'pc' : `((pc - ${this.length}) & 0xffff)`;
    const misses = `(isUncached ? ${this.length - 1} : ${isMiss(start, `${start} + ${this.length - 1}`)})`;
    return `accessBus(${cell}, ${written}, ${start}, fuel - ${misses} * ${MISS})`;
  }

  /** Z-Stack sets MEMCTR.XBANK around each read of flash. No one need hear of that, if XMAP stays and the bank exists. */
  private unlessBankSwitch(cell: Source, statement: Source): Source {
    if (!this.moved) return statement;
    const { value, isUnknown } = this.moved;
    return `if (${cell} === ${MEMCTR.cell}) {
      if (${isUnknown}) ${LEAVE}
      if (((${value} ^ ${memctr.read}) & ${MEMCTR.XMAP.mask}) !== 0) ${LEAVE}
      if ((${value} & ${MEMCTR.XBANK.mask}) >= codeBanks) ${LEAVE}
    } else { ${statement} }`;
  }

  protected get afterWrite(): Source {
    return '';
  }

  /** SRAM, and for a read the flash bank too, where IAR keeps constants. */
  protected xdata(address: Source, isWritten: boolean): Lvalue {
    const inSram = this.inSram(address, ARENA.cells);
    if (isWritten) {
      this.preparation.push(`if (${address} >= sramSize) ${LEAVE}`);
      this.guardXdata(address);
      return memory('u8', inSram, 0);
    }
    this.guardXdata(`(${address} < sramSize ? ${address} : sramSize)`);
    const bank = `(${this.storage(MEMCTR.cell).read} & ${MEMCTR.XBANK.mask})`;
    this.preparation.push(`let source = ${inSram};
      if (${address} >= sramSize) {
        if (${address} < ${BANK_SIZE}) ${LEAVE}
        const offset = ${address} + (${bank} - 1) * ${BANK_SIZE};
        ${waitForConstant('offset')}
        source = offset + ${ARENA.flash};
      }`);
    return memory('u8', 'source', 0);
  }

  protected code(address: Source): Lvalue {
    this.preparation.push(`let source = ${address};
      if (${address} >= ${BANK_SIZE}) {
        if (${codeBank.read} === ${NO_BANK}) ${LEAVE}
        source = ${address} + (${codeBank.read} - 1) * ${BANK_SIZE};
      }
      ${waitForConstant('source')}`);
    return memory('u8', 'source', ARENA.flash);
  }

  /** Where a byte of SRAM is, in the part of the arena that has DATA at `cells`. */
  protected inSram(address: Source, cells: number): Source {
    return `${address} + (${cells + 0x100} - sramSize)`;
  }

  /** The byte just past SRAM is never guarded. */
  protected guardXdata(address: Source): void {
    this.leaveIfGuarded(this.inSram(address, ARENA.guards), 0);
  }

  protected guardStack(move: 'push' | 'pop'): void {
    const offset = move === 'push' ? ++this.stackMoves : this.stackMoves--;
    this.leaveIfGuarded(`(${this.sp.read} + ${offset}) & 0xff`, ARENA.guards);
  }

  private leaveIfGuarded(index: Source, table: number): void {
    this.preparation.push(`if (isGuarded) { if (${memory('u8', index, table).read}) ${LEAVE} }`);
  }
}
