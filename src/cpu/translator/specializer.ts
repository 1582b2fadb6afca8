// Runs templates with what is known of the machine, and writes code for the rest. Memory is always kept up to date, so
// that the code may be left at any instruction. Bytes at fixed addresses are remembered as well, to spare loads.

import { type Code, Op } from '../../../protocol/wasm.js';
import { ARENA } from '../../chip/arena.js';
import { SFR_CELL_BASE } from '../../chip/register.js';
import type { Body, Expression, Statement, Width } from './template.js';
import { ANY, bitsOf, emitValue, isLocal, local, operate, term, type Term, type Value } from './values.js';

const ONE_AS_F64 = [0, 0, 0, 0, 0, 0, 0xf0, 0x3f];
/** All that a byte store to a computed address can reach. */
const isSram = (address: number): boolean => address >= ARENA.callRecords && address < ARENA.cells + SFR_CELL_BASE;

export interface Surroundings {
  /** The byte at an address of the arena, if it never changes. */
  constantAt(address: number): number | undefined;
  /** Write the code for giving the instruction up, and for the jump that it has made. Neither falls through. */
  leave(): void;
  jump(): void;
}

export class Specializer {
  variables = new Map<string, Value>();
  /** By address in the arena. */
  bytes = new Map<number, Value>();
  localCount: number;
  private freeLocals: number[] = [];
  /** Within code that may not run, the variables that it sets each have a local of their own. */
  private readonly pinned = new Set<string>();
  private conditions = 0;

  constructor(
    private readonly code: Code,
    private readonly firstLocal: number,
    private readonly surroundings: Surroundings,
  ) {
    this.localCount = firstLocal;
  }

  get(name: string): Value {
    const value = this.variables.get(name);
    if (value === undefined) throw new Error(`a template uses ${name}, which is not declared`);
    return value;
  }

  /** False if the code never gets to its end. */
  run({ statements }: Body): boolean {
    for (let index = 0; index < statements.length; index++) if (!this.perform(statements[index])) return false;
    return true;
  }

  /** Frees the locals that hold neither a remembered byte nor one of these variables. V8's work grows with their number. */
  keepOnly(names: readonly string[]): void {
    const isUsed = new Uint8Array(this.localCount);
    const mark = (value: Value): void => {
      if (typeof value === 'number') return;
      isUsed[value.immediate] = 1;
      if (value.byteOf) mark(value.byteOf.whole);
    };
    for (const name of names) mark(this.get(name));
    this.bytes.forEach(mark);
    this.freeLocals.length = 0;
    for (let index = this.localCount - 1; index >= this.firstLocal; index--)
      if (!isUsed[index]) this.freeLocals.push(index);
  }

  load(width: Width, address: Value, base: number): Value {
    if (width === 4) return this.access(Op.load32, address, base, ANY);
    if (typeof address !== 'number') return this.access(Op.load8, address, base, 0xff);
    const known = this.bytes.get(address + base) ?? this.surroundings.constantAt(address + base);
    if (known !== undefined) return known;
    const loaded = this.access(Op.load8, address, base, 0xff);
    return this.conditions > 0 ? loaded : this.remember(address + base, this.hold(loaded));
  }

  private evaluate(expression: Expression): Value {
    if (typeof expression === 'number') return expression;
    if (typeof expression === 'string') return this.get(expression);
    switch (expression[0]) {
      case 'load':
        return this.load(expression[1], this.evaluate(expression[2]), expression[3]);
      case 'popcnt':
        return term(Op.popcnt, [this.evaluate(expression[1])], 0x3f);
      case '?': {
        const condition = this.evaluate(expression[1]);
        if (typeof condition === 'number') return this.evaluate(expression[condition ? 2 : 3]);
        const [yes, no] = [this.evaluate(expression[2]), this.evaluate(expression[3])];
        return term(Op.select, [yes, no, condition], bitsOf(yes) | bitsOf(no));
      }
      default:
        return operate(expression[0], this.evaluate(expression[1]), this.evaluate(expression[2]));
    }
  }

  private perform(statement: Statement): boolean {
    switch (statement[0]) {
      case 'let':
      case 'set':
        this.assign(statement[1], this.evaluate(statement[2]));
        return true;
      case 'store':
        this.store(statement[1], this.evaluate(statement[2]), statement[3], this.evaluate(statement[4]));
        return true;
      case 'increment':
        this.increment(this.hold(this.evaluate(statement[1])));
        return true;
      case 'if':
        return this.choose(statement[1], statement[2], statement[3]);
      case 'while':
        this.repeat(statement[1], statement[2]);
        return true;
      case 'leave':
        this.surroundings.leave();
        return false;
    }
  }

  private assign(name: string, value: Value): void {
    if (this.pinned.has(name)) emitValue(this.code, value).op(Op.localSet, (this.get(name) as Term).immediate);
    else this.variables.set(name, this.hold(value));
  }

  private store(width: Width, address: Value, base: number, value: Value): void {
    const isKept = width === 1 && typeof address === 'number';
    if (isKept && this.bytes.get(address + base) === value) return;
    const stored = isKept ? this.hold(operate('&', value, 0xff)) : value;
    const { opcode, operands, immediate } = this.access(width === 1 ? Op.store8 : Op.store32, address, base, 0);
    emitValue(emitValue(this.code, operands[0]), stored).access(opcode, immediate);
    if (isKept && this.conditions === 0) this.remember(address + base, stored);
    else if (isKept) this.bytes.delete(address + base);
    else if (width === 1) for (const known of this.bytes.keys()) if (isSram(known)) this.bytes.delete(known);
  }

  private increment(address: Value): void {
    const { code } = this;
    emitValue(emitValue(code, address), address).access(Op.loadF64, 0);
    code.op(Op.constF64).bytes.push(...ONE_AS_F64);
    code.op(Op.addF64).access(Op.storeF64, 0);
  }

  private choose(test: Expression, then: Body, otherwise: Body): boolean {
    const { code } = this;
    const condition = this.evaluate(test);
    if (typeof condition === 'number') return this.run(condition ? then : otherwise);
    if (then.departs) {
      emitValue(code, condition).open(Op.if);
      this.depart(then);
      code.close();
      // So a guard is looked at only once.
      if (this.conditions === 0 && isLocal(condition)) {
        for (const [address, value] of this.bytes) if (value === condition) this.bytes.set(address, 0);
      }
      return this.run(otherwise);
    }
    this.conditionally([...then.assigned, ...otherwise.assigned], () => {
      emitValue(code, condition).open(Op.if);
      this.run(then);
      if (otherwise.statements.length > 0) code.op(Op.else);
      this.run(otherwise);
      code.close();
    });
    return true;
  }

  private depart(body: Body): void {
    if (body.statements[0][0] === 'leave') return this.surroundings.leave();
    const { variables, bytes } = this;
    [this.variables, this.bytes] = [new Map(variables), new Map(bytes)];
    if (this.run(body)) this.surroundings.jump();
    [this.variables, this.bytes] = [variables, bytes];
  }

  /** No loop in a template stores a byte, so what is remembered holds on every pass. */
  private repeat(test: Expression, body: Body): void {
    const { code } = this;
    this.conditionally(body.assigned, () => {
      const again = code.open(Op.loop);
      emitValue(code, this.evaluate(test)).open(Op.if);
      this.run(body);
      code.branch(again).close().close();
    });
  }

  private conditionally(assigned: readonly string[], emit: () => void): void {
    const names = assigned.filter((name) => !this.pinned.has(name));
    for (const name of names) {
      this.variables.set(name, local(this.copy(this.get(name)), name === 'a' ? 0xff : ANY));
      this.pinned.add(name);
    }
    this.conditions++;
    emit();
    this.conditions--;
    for (const name of names) this.pinned.delete(name);
  }

  /** A constant that is added to the address goes into the instruction's offset. */
  private access(opcode: number, address: Value, base: number, bits: number): Term {
    if (typeof address === 'number') return term(opcode, [0], bits, address + base);
    const [index, added] = address.operands;
    const hasOffset = address.opcode === Op.add && typeof added === 'number' && (added | bitsOf(index)) >= 0;
    return hasOffset ? term(opcode, [index], bits, base + added) : term(opcode, [address], bits, base);
  }

  private remember(address: number, value: Value): Value {
    this.bytes.set(address, value);
    return value;
  }

  /** Works the value out here and now. */
  private hold(value: Value): Value {
    if (typeof value === 'number' || (value.opcode === Op.localGet && this.conditions === 0)) return value;
    return local(this.copy(value), value.bits, this.conditions === 0 ? value : undefined);
  }

  private copy(value: Value): number {
    const index = this.freeLocals.pop() ?? this.localCount++;
    emitValue(this.code, value).op(Op.localSet, index);
    return index;
  }
}
