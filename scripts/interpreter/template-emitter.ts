// The fast loop's emitter, made leaner for the translator, whose code is as fast as it is small. What is rare is checked
// for beforehand and handed over to the interpreter: a new depth of the stack, a pointer to the registers in use or to
// the top of DATA, a write to DATA through XDATA, and a return from many calls at once.

import { ARENA } from '../../src/core/arena.js';
import { DEEPEST, RECORD_WORDS, TOP } from '../../src/cpu/call-records.js';
import type { Lvalue, Source } from '../../src/cpu/emitter.js';
import type { Handler } from '../../src/cpu/instruction-word.js';
import { afterRegisterWrite, FastEmitter, LEAVE } from './fast-emitter.js';

const HAND_OVER = 'continue;';
const MAX_CALLS_ENDED = 2;

/** The translator is told between which two addresses of the arena the byte lies. */
function within(place: Lvalue, address: Source, base: number, start: Source | number, end: number): Lvalue {
  return { ...place, write: (value) => `store<u8>(${address}, ${value}, ${base}, ${start}, ${end});` };
}

export class TemplateEmitter extends FastEmitter {
  override emit(handler: Handler): Source {
    const { mnemonic } = handler.form;
    const pushes = mnemonic.endsWith('CALL') ? 2 : Number(mnemonic === 'PUSH');
    const deepest = this.callRecordWord(0, DEEPEST).read;
    // A push to 0xff also sets a flag, however often it has happened.
    if (pushes > 0)
      this.preparation.push(`if (${this.sp.read} + ${pushes} > ${deepest} - ((${deepest} + 1) >> 8)) ${HAND_OVER}`);
    return super.emit(handler);
  }

  override push(value: Source): Source {
    this.guardStack('push');
    const slot = within(this.storage('sp'), 'sp', ARENA.cells, ARENA.cells, ARENA.cells + 0x100);
    return `const sp = (${this.sp.read} + 1) & 0xff; ${this.sp.write('sp')} ${slot.write(value)}`;
  }

  /** The SFR is known when an instruction is translated, so what follows from writing it can stand at the write. */
  protected override get afterWrite(): Source {
    return afterRegisterWrite();
  }

  /** The translator knows where the instruction lies, and so how long it has waited. */
  protected override accessBus(cell: Source, written: Source): Source {
    return `accessBus(${cell}, ${written})`;
  }

  protected override indirect(index: Source): Lvalue {
    const place = within(this.cell(index), index, ARENA.cells, `${ARENA.cells} + bank + 8`, ARENA.cells + 0xff);
    const write = (value: Source): Source => {
      this.preparation.push(`if (((${index} + 1) & 0xff) < bank + 9) ${HAND_OVER}`);
      return place.write(value);
    };
    return { ...place, write };
  }

  protected override xdata(address: Source, isWritten: boolean): Lvalue {
    if (!isWritten) return super.xdata(address, false);
    this.preparation.push(`if (${address} >= sramSize - 0x100) { if (${address} >= sramSize) ${LEAVE} ${HAND_OVER} }`);
    this.guardXdata(address);
    return within(this.storage(0), this.inSram(address, ARENA.cells), 0, ARENA.callRecords, ARENA.cells);
  }

  protected override dropEndedCalls(): Source {
    // This runs before the stack has moved. A call ends those whose return address it overwrites.
    const spMove = this.stackMoves > 0 ? this.stackMoves - 1 : this.stackMoves;
    const isEnded = `${this.topRecord('stackPointer').read} > ((${this.sp.read} + ${spMove}) & 0xff)`;
    let drop = `if (${isEnded}) ${HAND_OVER}`;
    for (let count = 0; count < MAX_CALLS_ENDED; count++) drop = `if (${isEnded}) { top -= ${RECORD_WORDS}; ${drop} }`;
    this.preparation.push(`let top = ${this.callRecordWord(0, TOP).read}; ${drop}`);
    return '';
  }
}
