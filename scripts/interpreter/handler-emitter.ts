import { FMAP, MEMCTR, MPAGE } from '../../src/core/memory.js';
import { STACK_OVERFLOW_CELL } from '../../src/core/register.js';
import { DEEPEST, RECORD_WORDS, RecordWord, TOP } from '../../src/cpu/call-records.js';
import { B, DPH0, DPL0, SP } from '../../src/cpu/core-registers.js';
import type { Emitter, Lvalue, Source } from '../../src/cpu/emitter.js';
import type { InstructionForm } from '../../src/cpu/instruction-table.js';
import { type Handler, type OperandField, operandFields } from '../../src/cpu/instruction-word.js';

export function variable(name: Source): Lvalue {
  return { read: name, readToModify: name, write: (value) => `${name} = ${value};` };
}

export function constant(read: Source): Lvalue {
  return {
    read,
    readToModify: read,
    write: () => {
      throw new Error(`${read} cannot be written`);
    },
  };
}

export function packBytes(bytes: readonly Source[]): Source {
  return bytes.map((byte, index) => `(${byte} << ${8 * index})`).join(' | ');
}

/**
 * Turns one handler's effect into source. Subclasses say how memory is reached. In scope are `word`, `pc`,
 * `bank` (the cell of R0) and `dptrSelect` (0, or 2 for DPTR1).
 */
export abstract class HandlerEmitter implements Emitter {
  abstract readonly a: Lvalue;
  abstract readonly carry: Lvalue;
  abstract readonly auxiliaryCarry: Source;
  readonly b = this.storage(B.cell);
  readonly pc = 'pc';
  /** Statements that work out addresses, before the instruction changes anything. */
  protected readonly preparation: Source[] = [];

  abstract setArithmeticFlags(carries: Source): Source;
  abstract setOverflow(value: Source): Source;
  abstract endInterruptService(): Source;
  abstract warn(message: string): Source;
  protected noteOperands?(form: InstructionForm, operands: readonly Lvalue[]): void;
  /** A cell as plain storage, for the CPU's own registers. */
  protected abstract storage(index: Source | number): Lvalue;
  /** Four cells as one little-endian word. */
  protected abstract fourCells(index: Source): Source;
  protected abstract callRecordWord(record: Source | number, word: number): Lvalue;
  protected abstract cell(index: Source): Lvalue;
  protected abstract bit(cell: Source, position: Source, inAcc: boolean): Lvalue;
  protected abstract xdata(address: Source, isWritten: boolean): Lvalue;
  protected abstract code(address: Source): Lvalue;

  emit(handler: Handler): Source {
    const { form } = handler;
    const operands = operandFields(form).map((field, index) => this.operand(handler, field, index));
    this.noteOperands?.(form, operands);
    const effect = form.effect(this, ...operands);
    return [...this.preparation, this.beforeEffect, `pc = (pc + ${form.length}) & 0xffff;`, effect].join('\n');
  }

  push(value: Source): Source {
    return `{
      const sp = (${this.sp.read} + 1) & 0xff;
      ${this.sp.write('sp')}
      ${this.stackCell('sp').write(value)}
      ${this.noteStackDepth('sp', this.noteOverflow('sp'))}
    }`;
  }

  pop(name: string): Source {
    return `const ${name}At = ${this.sp.read};
      const ${name} = ${this.stackCell(`${name}At`).read};
      ${this.sp.write(`(${name}At - 1) & 0xff`)}`;
  }

  /** `then` runs only for an SP that is the deepest so far. */
  noteStackDepth(sp: Source, then: Source = ''): Source {
    const deepest = this.callRecordWord(0, DEEPEST);
    return `if (${sp} >= ${deepest.read}) { ${deepest.write(sp)} ${then} }`;
  }

  jump(target: Source): Source {
    return `pc = ${target};`;
  }

  noteCall(target: Source, isInterrupt = false): Source {
    const [fmap, memctr] = [FMAP, MEMCTR].map(({ cell }) => this.storage(cell).read);
    return `${this.dropEndedCalls(`${this.sp.read} - 1`)}
      top += ${RECORD_WORDS};
      ${this.callRecordWord(0, TOP).write('top')}
      ${this.topRecord('stackPointer').write(this.sp.read)}
      ${this.topRecord('returnPc').write('pc')}
      ${this.topRecord('context').write(packBytes([fmap, memctr, 'bank', String(Number(isInterrupt))]))}
      ${this.topRecord('r0ToR3').write(this.fourCells('bank'))}
      ${this.topRecord('r4ToR7').write(this.fourCells('bank + 4'))}
      ${this.noteEntry(target)}`;
  }

  /** A RET that ends no call makes one: that is how SDCC reaches banked code and calls through pointers. */
  noteReturn(): Source {
    return `${this.dropEndedCalls(this.sp.read)}
      if (top === ${this.callRecordWord(0, TOP).read}) { ${this.noteEntry('pc')} }
      ${this.callRecordWord(0, TOP).write('top')}`;
  }

  /** Runs once it is sure that the instruction will. */
  protected get beforeEffect(): Source {
    return '';
  }

  /** Its index is only known once the effect runs. */
  protected stackCell(index: Source): Lvalue {
    return this.cell(index);
  }

  /** The cell of a direct or a bit operand. Only these can be SFRs. */
  protected direct(cell: Source): Lvalue {
    return this.cell(cell);
  }

  /** Evaluates an expression once, up front. */
  protected prepare(expression: Source): Source {
    const name = `t${this.preparation.length}`;
    this.preparation.push(`const ${name} = ${expression};`);
    return name;
  }

  protected get sp(): Lvalue {
    return this.storage(SP.cell);
  }

  /** Only SP and @Ri reach the top of DATA, where the debug interface looks out for a stack overflow. */
  private noteOverflow(index: Source): Source {
    return `if (${index} === 0xff) { ${this.storage(STACK_OVERFLOW_CELL).write('1')} }`;
  }

  protected indirect(index: Source): Lvalue {
    const place = this.cell(index);
    return { ...place, write: (value) => `${place.write(value)} ${this.noteOverflow(index)}` };
  }

  protected topRecord(word: keyof typeof RecordWord): Lvalue {
    return this.callRecordWord('top', RecordWord[word]);
  }

  /** Declares `top`: the innermost record whose return address lies at or below `sp`. That covers longjmp too. */
  protected dropEndedCalls(sp: Source): Source {
    return `let top = ${this.callRecordWord(0, TOP).read};
      while (${this.topRecord('stackPointer').read} > ${sp}) top -= ${RECORD_WORDS};`;
  }

  private noteEntry(target: Source): Source {
    const argument = [this.storage(DPL0.cell), this.storage(DPH0.cell), this.b, this.a].map(({ read }) => read);
    return `${this.topRecord('entry').write(target)} ${this.topRecord('argument').write(packBytes(argument))}`;
  }

  private operand({ form, accOperand }: Handler, { kind, shift, width }: OperandField, index: number): Lvalue {
    const field = (from = 0, bits = width): Source => `((word >> ${shift + from}) & ${(1 << bits) - 1})`;
    const bit = (): Lvalue => this.bit(this.prepare(field(3, 9)), this.prepare(field(0, 3)), index === accOperand);
    switch (kind) {
      case 'A':
      case 'AB':
        return this.a;
      case 'C':
        return this.carry;
      case 'DPTR':
        return this.dptr;
      case 'Rn':
        return this.cell(this.prepare(`bank | ${field()}`));
      case '@Ri': {
        const pointer = this.cell(`bank | ${field()}`).read;
        if (form.mnemonic !== 'MOVX') return this.indirect(this.prepare(pointer));
        return this.xdata(this.prepare(`(${this.storage(MPAGE.cell).read} << 8) | ${pointer}`), index === 0);
      }
      case '@DPTR':
        return this.xdata(this.prepare(this.dptr.read), index === 0);
      case '@A+DPTR': {
        const address = this.prepare(`(${this.a.read} + ${this.dptr.read}) & 0xffff`);
        return form.mnemonic === 'JMP' ? constant(address) : this.code(address);
      }
      case '@A+PC':
        return this.code(this.prepare(`(${this.a.read} + pc + ${form.length}) & 0xffff`));
      case 'direct':
        return index === accOperand ? this.a : this.direct(this.prepare(field()));
      case 'bit':
        return bit();
      case '/bit':
        return constant(`(${bit().read} ^ 1)`);
      case 'rel':
        return constant(`(pc + ((word << ${32 - shift - width}) >> 24)) & 0xffff`);
      case '#data':
      case '#data16':
      case 'addr11':
      case 'addr16':
        return constant(field());
    }
  }

  private get dptr(): Lvalue {
    const [low, high] = [DPL0, DPH0].map(({ cell }) => this.storage(`dptrSelect + ${cell}`));
    const read = `((${high.read} << 8) | ${low.read})`;
    const write = (value: Source): Source =>
      `const dptr = ${value}; ${low.write('dptr & 0xff')} ${high.write('dptr >> 8')}`;
    return { read, readToModify: read, write };
  }
}
