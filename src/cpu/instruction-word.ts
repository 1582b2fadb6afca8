// The interpreter runs decoded instructions, one 32-bit word each:
// bits 0-7 name a handler, bit 8 says that the instruction may need the bus, and the operands follow.
// Bits 29-31 are its wait states, if it goes on to the next instruction and reads no constant.

import { fetchWait } from '../core/flash-cache.js';
import { bitCell, directCell, SFR_CELL_BASE } from '../core/register.js';
import { ACC, PLAIN_REGISTERS, PSW, SP } from './core-registers.js';
import {
  FORM_OF_OPCODE,
  INSTRUCTION_FORMS,
  type InstructionForm,
  MOV_DIRECT_DIRECT,
  OPERAND_ENCODING,
  type OperandKind,
  UNDEFINED_INSTRUCTION,
} from './instruction-table.js';

export const HANDLER_MASK = 0xff;
export const NEEDS_BUS = 0x100;
/** A word with none of these bits is not decoded. */
export const DISPATCH_MASK = HANDLER_MASK | NEEDS_BUS;
const FIRST_OPERAND_BIT = 9;
export const WAIT_SHIFT = 29;
export const MAX_FETCH_WAIT = 7;

/** A direct operand is packed as its cell, a bit as its cell * 8 + its position, `rel` as its signed offset. */
const OPERAND_WIDTH: Partial<Record<OperandKind, number>> = {
  Rn: 3,
  '@Ri': 1,
  direct: 9,
  bit: 12,
  '/bit': 12,
  '#data': 8,
  '#data16': 16,
  rel: 8,
  addr11: 16,
  addr16: 16,
};

export interface OperandField {
  readonly kind: OperandKind;
  readonly shift: number;
  readonly width: number;
}

export function operandFields(form: InstructionForm): OperandField[] {
  let end = FIRST_OPERAND_BIT;
  return form.operands.map((kind) => {
    const width = OPERAND_WIDTH[kind] ?? 0;
    end += width;
    return { kind, shift: end - width, width };
  });
}

/** The fast loop keeps A in a local variable, so an operand that names ACC by its address has its own handler. */
export interface Handler {
  readonly id: number;
  /** The form's text, with `ACC` or `ACC.bit` for that operand. */
  readonly name: string;
  readonly form: InstructionForm;
  /** The index of the operand that names ACC, or -1. */
  readonly accOperand: number;
}

export const addressesCell = (kind: OperandKind): boolean => kind === 'direct' || kind === 'bit' || kind === '/bit';

export const HANDLERS: readonly Handler[] = INSTRUCTION_FORMS.flatMap((form) =>
  [-1, ...form.operands.flatMap((kind, index) => (addressesCell(kind) ? [index] : []))].map((accOperand) => ({
    form,
    accOperand,
  })),
).map((handler, index) => ({ ...handler, id: index + 1, name: nameOf(handler.form, handler.accOperand) }));

function nameOf({ mnemonic, operands }: InstructionForm, accOperand: number): string {
  const inAcc = (kind: string): string => kind.replace('direct', 'ACC').replace('bit', 'ACC.bit');
  return `${mnemonic} ${operands.map((kind, index) => (index === accOperand ? inAcc(kind) : kind)).join()}`.trim();
}

export function alwaysNeedsBus(form: InstructionForm): boolean {
  return form.mnemonic === 'RETI' || form === UNDEFINED_INSTRUCTION;
}

const PLAIN_CELLS = new Set(PLAIN_REGISTERS.map((register) => register.cell));

/** An operand that has bytes after the opcode. */
interface Packing extends OperandField {
  /** The place of its first byte in the instruction. */
  readonly at: number;
  readonly isWritten: boolean;
  /** The handler for when it names ACC. */
  readonly accHandler: number;
}

/** How to pack the instructions of one opcode. */
interface Layout {
  /** All that follows from the opcode. */
  readonly word: number;
  readonly length: number;
  readonly packings: readonly Packing[];
}

const layouts: (Layout | undefined)[] = new Array<undefined>(0x100).fill(undefined);

function layoutOf(opcode: number): Layout {
  const form = FORM_OF_OPCODE[opcode];
  const handlers = HANDLERS.filter((handler) => handler.form === form);
  const handlerFor = (index: number): number => handlers.find(({ accOperand }) => accOperand === index)?.id ?? 0;
  let word = handlerFor(-1) | (alwaysNeedsBus(form) ? NEEDS_BUS : 0);
  let next = 1;
  const packings: Packing[] = [];
  operandFields(form).forEach(({ kind, shift, width }, index) => {
    const { bytes, opcodeMask } = OPERAND_ENCODING[kind];
    word |= (opcode & opcodeMask) << (kind === 'addr11' ? shift + 3 : shift);
    if (bytes === 0) return;
    const at = form === MOV_DIRECT_DIRECT ? form.length - next : next;
    const isWritten = form.mnemonic === 'XCH' || (index === 0 && form.mnemonic !== 'PUSH');
    packings.push({ kind, shift, width, at, isWritten, accHandler: handlerFor(index) });
    next += bytes;
  });
  return { word, length: form.length, packings };
}

/** PSW's two user flags, which SDCC's arithmetic library leans on, are plain storage too. So is SP, for a read. */
function isPlainRegister(cell: number, mask: number, isWritten: boolean): boolean {
  if (cell === SP.cell) return !isWritten;
  return PLAIN_CELLS.has(cell) || (cell === PSW.cell && (mask & ~(PSW.F0.mask | PSW.F1.mask)) === 0);
}

export const formOf = (word: number): InstructionForm => HANDLERS[(word & HANDLER_MASK) - 1].form;
export const waitOf = (word: number): number => word >>> WAIT_SHIFT;

/**
 * The word of the instruction at `pc`, whose bytes begin at `start`. It makes no `Instruction`, since a large image has
 * thousands to decode before V8 has optimised anything.
 */
export function packInstruction(code: ArrayLike<number>, start: number, pc: number, cacheMode: number): number {
  const layout = (layouts[code[start]] ??= layoutOf(code[start]));
  const { length, packings } = layout;
  let word = layout.word | (fetchWait(cacheMode, pc, length) << WAIT_SHIFT);
  let namesAcc = false;
  for (let index = 0; index < packings.length; index++) {
    const { kind, shift, width, at, isWritten, accHandler } = packings[index];
    let value = code[start + at];
    if (kind === 'addr11') value |= (pc + length) & 0xf800;
    else if (width === 16) value = (value << 8) | code[start + at + 1];
    else if (width > 8) {
      const isByte = kind === 'direct';
      const cell = isByte ? directCell(value) : bitCell(value);
      if (cell >= SFR_CELL_BASE && !isPlainRegister(cell, isByte ? 0xff : 1 << (value & 7), isWritten))
        word |= NEEDS_BUS;
      if (cell === ACC.cell) {
        word = (word & ~HANDLER_MASK) | accHandler | (namesAcc ? NEEDS_BUS : 0);
        namesAcc = true;
      }
      value = isByte ? cell : (cell << 3) | (value & 7);
    }
    word |= value << shift;
  }
  return word;
}
