// The fast loop, as AssemblyScript: one switch, with A and the flags in local variables. It leaves, having changed
// nothing, at an instruction that is not decoded yet or that a peripheral must hear of.

import { ARENA, VIEW_BYTES } from '../../src/chip/arena.js';
import { FMAP } from '../../src/chip/memory.js';
import { ACC, DPS, PSW } from '../../src/cpu/core-registers.js';
import { FUEL_PER_CYCLE } from '../../src/cpu/core.js';
import type { Source } from '../../src/cpu/emitter.js';
import { IDIOMS } from '../../src/cpu/idioms.js';
import {
  addressesCell,
  alwaysNeedsBus,
  DISPATCH_MASK,
  type Handler,
  HANDLERS,
  NEEDS_BUS,
} from '../../src/cpu/instruction-word.js';
import { FastEmitter, LEAVE, memory, QuietRegisterEmitter } from './fast-emitter.js';

const FETCH = 'word = load<i32>(view + (pc << 2));';
/** What firmware does to SFRs. The rest is rare, and left to the bus. */
const REGISTER_MNEMONICS = ['MOV', 'PUSH', 'POP', 'JB', 'JNB', 'JBC', 'SETB', 'CLR', 'ANL', 'ORL', 'INC', 'DEC'];

const [psw, acc, dps, fmap] = [PSW, ACC, DPS, FMAP].map(({ cell }) => memory('u8', cell, ARENA.cells));

function emitInstruction(handler: Handler, emitter = new FastEmitter()): Source {
  return `{
    // ${handler.name}
    ${emitter.emit(handler)}
    fuel -= ${handler.form.cycles * FUEL_PER_CYCLE - 1};
  }`;
}

/** An idiom stops between its instructions when the fuel runs out, just as they would one by one. */
function emitCase(id: number, steps: readonly Handler[]): Source {
  const between = `\nif (fuel < ${FUEL_PER_CYCLE}) ${LEAVE}\n${FETCH}\n`;
  return `case ${id}: { ${steps.map((step) => emitInstruction(step)).join(between)} continue; }`;
}

function emitRegisterCase(handler: Handler): Source {
  return `case ${handler.id | NEEDS_BUS}: {
    ${emitInstruction(handler, new QuietRegisterEmitter())}
    if (written < 0) continue;
    break;
  }`;
}

function mayNameRegister({ form, accOperand }: Handler): boolean {
  const namesCell = form.operands.some((kind, index) => addressesCell(kind) && index !== accOperand);
  return namesCell && REGISTER_MNEMONICS.includes(form.mnemonic);
}

const LOAD_PSW = `
  bank = ${psw.read} & ${PSW.RS.mask};
  carry = ${psw.read} >> ${PSW.CY.shift};
  carries = (((${psw.read} >> ${PSW.AC.shift}) & 1) << 4) | (((${psw.read} >> ${PSW.OV.shift}) & 1) << 7);`;

const PSW_FUNCTIONS = `
  function withFlags(carry: i32, carries: i32): i32 {
    return (${psw.read} & ${0xff & ~(PSW.CY.mask | PSW.AC.mask | PSW.OV.mask)}) |
      (carry << ${PSW.CY.shift}) |
      (((carries >> 4) & 1) << ${PSW.AC.shift}) |
      ((((carries >> 7) ^ (carries >> 8)) & 1) << ${PSW.OV.shift});
  }

  // A call would make the loop keep its variables on the stack.
  @inline function readPsw(a: i32, carry: i32, carries: i32): i32 {
    return inline.always(withFlags(carry, carries)) | (popcnt(a) & 1);
  }`;

/** The view's address tells which bank was mapped, and a bank that the part lacks leaves that one in place. */
const FOLLOW_FMAP = `
  const before = ((view - ${ARENA.views}) >> ${Math.log2(VIEW_BYTES)}) & ${FMAP.MAP.mask};
  if (${fmap.read} >= codeBanks) { ${fmap.write('before')} }
  view += (${fmap.read} - before) * ${VIEW_BYTES};
  if (codeBank >= 0) codeBank = ${fmap.read};`;

export function emitFastLoop(): Source {
  const cases = [
    ...HANDLERS.filter(({ form }) => !alwaysNeedsBus(form)).map((handler) => emitCase(handler.id, [handler])),
    ...IDIOMS.map(({ id, steps }) => emitCase(id, steps)),
    ...HANDLERS.filter(mayNameRegister).map(emitRegisterCase),
  ];
  return `
    ${PSW_FUNCTIONS}

    export function run(
      view: i32, fuel: i32, pc: i32, sramSize: i32, codeBank: i32, codeBanks: i32, mayUseRegisters: i32
    ): i32 {
      let dptrSelect = ${dps.read} << 1;
      let a = ${acc.read};
      let bank = 0, carry = 0, carries = 0, word = 0;
      ${LOAD_PSW}
      while (fuel >= ${FUEL_PER_CYCLE}) {
        let written = -1;
        ${FETCH}
        switch (word & ${DISPATCH_MASK}) {
          ${cases.join('\n')}
        }
        if (written < 0) break;
        if (written == ${FMAP.cell}) { ${FOLLOW_FMAP} }
        else if (written == ${PSW.cell}) { ${LOAD_PSW} }
        else dptrSelect = ${dps.read} << 1;
      }
      store<i32>(${ARENA.pc}, pc);
      ${acc.write('a')}
      ${psw.write('withFlags(carry, carries)')}
      return fuel;
    }`;
}
