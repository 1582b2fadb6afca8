import {
  FORM_OF_OPCODE,
  type InstructionForm,
  MOV_DIRECT_DIRECT,
  OPERAND_ENCODING,
  type OperandKind,
} from './instruction-table.js';

export interface Operand {
  readonly kind: OperandKind;
  /** A register's number, an address, a constant or a jump's 16-bit target; 0 where the kind says it all. */
  readonly value: number;
}

export interface Instruction {
  readonly form: InstructionForm;
  /** A code address: the bank is in the bits above 16. */
  readonly address: number;
  readonly operands: readonly Operand[];
}

export type CodeReader = (address: number) => number;

/** Moves a 16-bit address into the bank of `from`, unless it lies in the common area. */
export function inBankOf(from: number, pc: number): number {
  return pc & 0x8000 ? (from & ~0xffff) | (pc & 0xffff) : pc & 0xffff;
}

export function decode(readCode: CodeReader, address: number): Instruction {
  const opcode = readCode(address);
  const form = FORM_OF_OPCODE[opcode];
  const next = (address + form.length) & 0xffff;
  let offset = 0;
  const nextByte = (): number => readCode(inBankOf(address, address + ++offset));

  const valueOf = (kind: OperandKind): number => {
    const { bytes, opcodeMask } = OPERAND_ENCODING[kind];
    if (kind === 'rel') return (next + ((nextByte() << 24) >> 24)) & 0xffff;
    if (kind === 'addr11') return (next & 0xf800) | ((opcode & opcodeMask) << 3) | nextByte();
    if (bytes === 2) return (nextByte() << 8) | nextByte();
    return bytes === 1 ? nextByte() : opcode & opcodeMask;
  };

  const operands = form.operands.map((kind) => ({ kind, value: valueOf(kind) }));
  return { form, address, operands: form === MOV_DIRECT_DIRECT ? operands.reverse() : operands };
}

export function addressAfter({ address, form }: Instruction): number {
  return inBankOf(address, address + form.length);
}

/** Where a jump or call with a fixed target goes. */
export function targetOf({ address, operands }: Instruction): number | undefined {
  const last = operands.at(-1);
  const isTarget = last?.kind === 'rel' || last?.kind === 'addr11' || last?.kind === 'addr16';
  return isTarget ? inBankOf(address, last.value) : undefined;
}

export function isCall({ form }: Pick<Instruction, 'form'>): boolean {
  return form.mnemonic === 'LCALL' || form.mnemonic === 'ACALL';
}

export function isJump({ form }: Instruction): boolean {
  return form.mnemonic.endsWith('JMP');
}

export function isReturn({ form }: Instruction): boolean {
  return form.mnemonic === 'RET' || form.mnemonic === 'RETI';
}
