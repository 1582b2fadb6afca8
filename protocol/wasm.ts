// The part of WebAssembly's binary format that the translator writes: core specification chapter 5, with tail calls.

// prettier-ignore
export const Op = {
  unreachable: 0x00, block: 0x02, loop: 0x03, if: 0x04, else: 0x05, end: 0x0b, br: 0x0c, brIf: 0x0d, brTable: 0x0e,
  return: 0x0f, call: 0x10, returnCallIndirect: 0x13, select: 0x1b, localGet: 0x20, localSet: 0x21, localTee: 0x22,
  load32: 0x28, loadF64: 0x2b, load8: 0x2d, store32: 0x36, storeF64: 0x39, store8: 0x3a, const: 0x41, constF64: 0x44,
  eq: 0x46, ne: 0x47, lt: 0x48, gt: 0x4a, le: 0x4c, ge: 0x4e, popcnt: 0x69,
  add: 0x6a, sub: 0x6b, mul: 0x6c, div: 0x6d, rem: 0x6f, and: 0x71, or: 0x72, xor: 0x73, shl: 0x74, shr: 0x75, addF64: 0xa0,
} as const;

/** The index of `env.call`. */
export const IMPORTED_FUNCTION = 0;
/** The index of the function at this place in a module's list. */
export const functionAt = (place: number): number => place + 1;

const NO_RESULT = 0x40;
const I32 = 0x7f;
const LONGEST_INTEGER = 5;

/** Instructions, or any other run of bytes. */
export class Code {
  readonly bytes: number[] = [];
  /** How many blocks are open. */
  depth = 0;

  op(opcode: number, immediate?: number): this {
    this.bytes.push(opcode);
    return immediate === undefined ? this : this.unsigned(immediate);
  }

  unsigned(value: number): this {
    for (; value > 0x7f; value >>>= 7) this.bytes.push(0x80 | (value & 0x7f));
    this.bytes.push(value);
    return this;
  }

  constant(value: number): this {
    this.bytes.push(Op.const);
    for (; value > 0x3f || value < -0x40; value >>= 7) this.bytes.push(0x80 | (value & 0x7f));
    this.bytes.push(value & 0x7f);
    return this;
  }

  /** A constant that is not known yet. Returns the function that fills it in. */
  laterConstant(): (value: number) => void {
    const start = this.bytes.push(Op.const);
    for (let index = 0; index < LONGEST_INTEGER; index++) this.bytes.push(0);
    return (value) => {
      for (let index = 0; index < LONGEST_INTEGER; index++) {
        this.bytes[start + index] = ((value >> (7 * index)) & 0x7f) | (index < LONGEST_INTEGER - 1 ? 0x80 : 0);
      }
    };
  }

  /** Takes back what was written from this length on. The same blocks must be open as were then. */
  rewind(length: number): void {
    this.bytes.length = length;
  }

  /** A load or a store, with no promise of alignment. */
  access(opcode: number, offset: number): this {
    return this.op(opcode, 0).unsigned(offset);
  }

  /** Begins a block, a loop or an if, and returns its label. */
  open(opcode: number): number {
    this.bytes.push(opcode, NO_RESULT);
    return this.depth++;
  }

  close(): this {
    this.depth--;
    return this.op(Op.end);
  }

  branch(label: number, opcode: number = Op.br): this {
    return this.op(opcode, this.depth - 1 - label);
  }

  /** The last label also serves for every higher index. */
  branchByIndex(labels: readonly number[]): this {
    this.op(Op.brTable, labels.length - 1);
    for (const label of labels) this.unsigned(this.depth - 1 - label);
    return this;
  }

  /** To the function whose place in the table is on the stack, above its arguments. */
  tailCall(parameterCount: number): this {
    return this.op(Op.returnCallIndirect, parameterCount).unsigned(0);
  }
}

/** Its parameters, locals and one result are all 32-bit integers. */
export interface WasmFunction {
  readonly parameterCount: number;
  /** With the parameters. */
  readonly localCount: number;
  readonly code: Code;
}

const MAX_PARAMETERS = 6;
const Section = { type: 1, import: 2, function: 3, export: 7, code: 10 } as const;

const unsigned = (value: number): number[] => new Code().unsigned(value).bytes;
const sized = (bytes: readonly number[]): number[] => unsigned(bytes.length).concat(bytes);
const vector = (items: readonly number[][]): number[] => unsigned(items.length).concat(...items);
const name = (text: string): number[] => sized(Array.from(text, (letter) => letter.charCodeAt(0)));
const [SHARED_WITH_MAXIMUM, MAX_PAGES] = [3, 0x10000];

const lengthOf = (parts: readonly number[][]): number => parts.reduce((sum, { length }) => sum + length, 0);
const section = (id: number, items: readonly number[][]): number[] => [id].concat(sized(vector(items)));

/**
 * It imports `env.memory`, which is shared, `env.table` and `env.call`, a function of four parameters. It exports each of
 * its own under its place in the list. Type n has n parameters.
 */
export function encodeModule(functions: readonly WasmFunction[]): Uint8Array {
  const type = (_: unknown, count: number): number[] => [0x60, ...sized(new Array<number>(count).fill(I32)), 1, I32];
  const memory = [...name('env'), ...name('memory'), 2, SHARED_WITH_MAXIMUM, 1, ...unsigned(MAX_PAGES)];
  const table = [...name('env'), ...name('table'), 1, 0x70, 0, 1];
  const call = [...name('env'), ...name('call'), 0, 4];
  const types = functions.map(({ parameterCount }) => [parameterCount]);
  const exported = functions.map((_, index) => [...name(String(index)), 0, ...unsigned(functionAt(index))]);
  // A body may have a million bytes, which take eight each in an array, so it is copied only into the result.
  const bodies = functions.flatMap(({ parameterCount, localCount, code }) => {
    const locals = [1, ...unsigned(localCount - parameterCount), I32];
    return [unsigned(locals.length + code.bytes.length + 1), locals, code.bytes, [Op.end]];
  });
  const code = [unsigned(functions.length), ...bodies];
  const parts = [
    [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0],
    section(Section.type, Array.from({ length: MAX_PARAMETERS + 1 }, type)),
    section(Section.import, [memory, table, call]),
    section(Section.function, types),
    section(Section.export, exported),
    [Section.code, ...unsigned(lengthOf(code))],
    ...code,
  ];
  const binary = new Uint8Array(lengthOf(parts));
  let offset = 0;
  for (const part of parts) {
    binary.set(part, offset);
    offset += part.length;
  }
  return binary;
}
