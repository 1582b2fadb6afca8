// Every instruction, once: SWRU191F Table 2-3. The interpreter, the decoder and the disassembler derive from this.

import * as effect from './effects.js';
import type { Effect } from './emitter.js';

/** Bytes that each kind of operand adds to an instruction, and the opcode bits that it takes. */
export const OPERAND_ENCODING = {
  A: { bytes: 0, opcodeMask: 0 },
  AB: { bytes: 0, opcodeMask: 0 },
  C: { bytes: 0, opcodeMask: 0 },
  DPTR: { bytes: 0, opcodeMask: 0 },
  '@DPTR': { bytes: 0, opcodeMask: 0 },
  '@A+DPTR': { bytes: 0, opcodeMask: 0 },
  '@A+PC': { bytes: 0, opcodeMask: 0 },
  Rn: { bytes: 0, opcodeMask: 0x07 },
  '@Ri': { bytes: 0, opcodeMask: 0x01 },
  direct: { bytes: 1, opcodeMask: 0 },
  bit: { bytes: 1, opcodeMask: 0 },
  '/bit': { bytes: 1, opcodeMask: 0 },
  '#data': { bytes: 1, opcodeMask: 0 },
  '#data16': { bytes: 2, opcodeMask: 0 },
  rel: { bytes: 1, opcodeMask: 0 },
  addr11: { bytes: 1, opcodeMask: 0xe0 },
  addr16: { bytes: 2, opcodeMask: 0 },
} as const;

export type OperandKind = keyof typeof OPERAND_ENCODING;

export interface InstructionForm {
  /** With the operands' bits zero. */
  readonly opcode: number;
  readonly text: string;
  readonly mnemonic: string;
  readonly operands: readonly OperandKind[];
  readonly length: number;
  /** The same whether or not a branch is taken. */
  readonly cycles: number;
  /** It is a jump or a return that is always taken, so the bytes after it may be no code. */
  readonly neverFallsThrough: boolean;
  readonly effect: Effect;
}

function form(opcode: number, text: string, cycles: number, action: Effect): InstructionForm {
  const [mnemonic, ...operands] = text.split(/[ ,]/) as [string, ...OperandKind[]];
  const length = operands.reduce((sum, kind) => sum + OPERAND_ENCODING[kind].bytes, 1);
  return {
    opcode,
    text,
    mnemonic,
    operands,
    length,
    cycles,
    neverFallsThrough: /JMP|RET/.test(mnemonic),
    effect: action,
  };
}

/** The four ways to combine A with a byte, which share one row of the opcode map. */
function accumulatorForms(row: number, mnemonic: string, action: Effect): InstructionForm[] {
  return [
    form(row + 4, `${mnemonic} A,#data`, 2, action),
    form(row + 5, `${mnemonic} A,direct`, 2, action),
    form(row + 6, `${mnemonic} A,@Ri`, 2, action),
    form(row + 8, `${mnemonic} A,Rn`, 1, action),
  ];
}

function logicForms(row: number, mnemonic: string, action: Effect): InstructionForm[] {
  return [
    form(row + 2, `${mnemonic} direct,A`, 3, action),
    form(row + 3, `${mnemonic} direct,#data`, 4, action),
    ...accumulatorForms(row, mnemonic, action),
  ];
}

function countForms(row: number, mnemonic: string, action: Effect): InstructionForm[] {
  return [
    form(row + 4, `${mnemonic} A`, 1, action),
    form(row + 5, `${mnemonic} direct`, 3, action),
    form(row + 6, `${mnemonic} @Ri`, 3, action),
    form(row + 8, `${mnemonic} Rn`, 2, action),
  ];
}

/** The manual leaves 0xA5 undefined. We warn, and skip it in one cycle. */
export const UNDEFINED_INSTRUCTION = form(0xa5, '(undefined)', 1, effect.undefinedOpcode);

/** The one form whose operands are encoded in the opposite order to their text. */
export const MOV_DIRECT_DIRECT = form(0x85, 'MOV direct,direct', 4, effect.move);

export const INSTRUCTION_FORMS: readonly InstructionForm[] = [
  ...accumulatorForms(0x20, 'ADD', effect.add),
  ...accumulatorForms(0x30, 'ADDC', effect.addWithCarry),
  ...accumulatorForms(0x90, 'SUBB', effect.subtractWithBorrow),
  ...countForms(0x00, 'INC', effect.count(1)),
  ...countForms(0x10, 'DEC', effect.count(-1)),
  form(0xa3, 'INC DPTR', 1, effect.count(1, 0xffff)),
  form(0xa4, 'MUL AB', 5, effect.multiply),
  form(0x84, 'DIV AB', 5, effect.divide),
  form(0xd4, 'DA A', 1, effect.decimalAdjust),

  ...logicForms(0x50, 'ANL', effect.logic('&')),
  ...logicForms(0x40, 'ORL', effect.logic('|')),
  ...logicForms(0x60, 'XRL', effect.logic('^')),
  form(0xe4, 'CLR A', 1, effect.assign(0)),
  form(0xf4, 'CPL A', 1, effect.complement(0xff)),
  form(0x23, 'RL A', 1, effect.rotateLeft(1)),
  form(0x33, 'RLC A', 1, effect.rotateLeftThroughCarry),
  form(0x03, 'RR A', 1, effect.rotateLeft(7)),
  form(0x13, 'RRC A', 1, effect.rotateRightThroughCarry),
  form(0xc4, 'SWAP A', 1, effect.rotateLeft(4)),

  form(0xe8, 'MOV A,Rn', 1, effect.move),
  form(0xe5, 'MOV A,direct', 2, effect.move),
  form(0xe6, 'MOV A,@Ri', 2, effect.move),
  form(0x74, 'MOV A,#data', 2, effect.move),
  form(0xf8, 'MOV Rn,A', 2, effect.move),
  form(0xa8, 'MOV Rn,direct', 4, effect.move),
  form(0x78, 'MOV Rn,#data', 2, effect.move),
  form(0xf5, 'MOV direct,A', 3, effect.move),
  form(0x88, 'MOV direct,Rn', 3, effect.move),
  MOV_DIRECT_DIRECT,
  form(0x86, 'MOV direct,@Ri', 4, effect.move),
  form(0x75, 'MOV direct,#data', 3, effect.move),
  form(0xf6, 'MOV @Ri,A', 3, effect.move),
  form(0xa6, 'MOV @Ri,direct', 5, effect.move),
  form(0x76, 'MOV @Ri,#data', 3, effect.move),
  form(0x90, 'MOV DPTR,#data16', 3, effect.move),
  form(0x93, 'MOVC A,@A+DPTR', 3, effect.move),
  form(0x83, 'MOVC A,@A+PC', 3, effect.move),
  form(0xe2, 'MOVX A,@Ri', 3, effect.move),
  form(0xe0, 'MOVX A,@DPTR', 3, effect.move),
  form(0xf2, 'MOVX @Ri,A', 4, effect.move),
  form(0xf0, 'MOVX @DPTR,A', 4, effect.move),
  form(0xc0, 'PUSH direct', 4, effect.push),
  form(0xd0, 'POP direct', 3, effect.pop),
  form(0xc8, 'XCH A,Rn', 2, effect.exchange),
  form(0xc5, 'XCH A,direct', 3, effect.exchange),
  form(0xc6, 'XCH A,@Ri', 3, effect.exchange),
  form(0xd6, 'XCHD A,@Ri', 3, effect.exchangeDigit),

  form(0x11, 'ACALL addr11', 6, effect.call),
  form(0x12, 'LCALL addr16', 6, effect.call),
  form(0x22, 'RET', 4, effect.returnFromCall),
  form(0x32, 'RETI', 4, effect.returnFromInterrupt),
  form(0x01, 'AJMP addr11', 3, effect.jump),
  form(0x02, 'LJMP addr16', 4, effect.jump),
  form(0x80, 'SJMP rel', 3, effect.jump),
  form(0x73, 'JMP @A+DPTR', 2, effect.jump),
  form(0x60, 'JZ rel', 3, effect.jumpOn('a', '===')),
  form(0x70, 'JNZ rel', 3, effect.jumpOn('a', '!==')),
  form(0x40, 'JC rel', 3, effect.jumpOn('carry', '!==')),
  form(0x50, 'JNC rel', 3, effect.jumpOn('carry', '===')),
  form(0x20, 'JB bit,rel', 4, effect.jumpOnBit('!==')),
  form(0x30, 'JNB bit,rel', 4, effect.jumpOnBit('===')),
  form(0x10, 'JBC bit,rel', 4, effect.jumpAndClearBit),
  form(0xb5, 'CJNE A,direct,rel', 4, effect.compareAndJump),
  form(0xb4, 'CJNE A,#data,rel', 4, effect.compareAndJump),
  form(0xb8, 'CJNE Rn,#data,rel', 4, effect.compareAndJump),
  form(0xb6, 'CJNE @Ri,#data,rel', 4, effect.compareAndJump),
  form(0xd8, 'DJNZ Rn,rel', 3, effect.decrementAndJump),
  form(0xd5, 'DJNZ direct,rel', 4, effect.decrementAndJump),
  form(0x00, 'NOP', 1, effect.nothing),

  form(0xc3, 'CLR C', 1, effect.assign(0)),
  form(0xc2, 'CLR bit', 3, effect.assign(0)),
  form(0xd3, 'SETB C', 1, effect.assign(1)),
  form(0xd2, 'SETB bit', 3, effect.assign(1)),
  form(0xb3, 'CPL C', 1, effect.complement(1)),
  form(0xb2, 'CPL bit', 3, effect.complement(1)),
  form(0x82, 'ANL C,bit', 2, effect.logic('&')),
  form(0xb0, 'ANL C,/bit', 2, effect.logic('&')),
  form(0x72, 'ORL C,bit', 2, effect.logic('|')),
  form(0xa0, 'ORL C,/bit', 2, effect.logic('|')),
  form(0xa2, 'MOV C,bit', 2, effect.move),
  form(0x92, 'MOV bit,C', 3, effect.move),

  UNDEFINED_INSTRUCTION,
];

function indexByOpcode(): InstructionForm[] {
  const forms: InstructionForm[] = [];
  for (const candidate of INSTRUCTION_FORMS) {
    const operandBits = candidate.operands.reduce((mask, kind) => mask | OPERAND_ENCODING[kind].opcodeMask, 0);
    // Walks every subset of the operand bits.
    for (let bits = operandBits; bits !== 0; bits = (bits - 1) & operandBits)
      forms[candidate.opcode | bits] = candidate;
    forms[candidate.opcode] = candidate;
  }
  return forms;
}

export const FORM_OF_OPCODE: readonly InstructionForm[] = indexByOpcode();
