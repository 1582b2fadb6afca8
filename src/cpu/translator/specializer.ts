// Runs templates with what is known of the machine, and writes code for the rest. Bytes at fixed addresses are
// remembered, to spare loads. Memory is kept up to date, but for a few SFRs that change all the time.

import { type Code, Op } from '../../../protocol/wasm.js';
import { ARENA } from '../../core/arena.js';
import { FMAP } from '../../core/memory.js';
import { SFR_CELL_BASE } from '../../core/register.js';
import { DPS, PLAIN_REGISTERS, PSW, SP } from '../core-registers.js';
import type { Expression, Statement, TemplateBody, Width } from './template.js';
import { ANY, bitsOf, emitValue, isLocal, local, operate, select, term, type Term, type Value } from './wasm-values.js';

const ONE_AS_F64 = [0, 0, 0, 0, 0, 0, 0xf0, 0x3f];
/** No computed address leads to these, so they need only be stored when the code is left. */
const STORED_LATE = new Set([SP, ...PLAIN_REGISTERS].map(({ cell }) => ARENA.cells + cell));
const CPU_REGISTERS = new Set([...STORED_LATE, ...[PSW, DPS, FMAP].map(({ cell }) => ARENA.cells + cell)]);
const isPeripheral = (address: number): boolean =>
  address >= ARENA.cells + SFR_CELL_BASE && address < ARENA.flash && !CPU_REGISTERS.has(address);

export interface BlockContext {
  /** The byte at an address of the arena, if it never changes. */
  constantAt(address: number): number | undefined;
  accessBus(cell: Value, written: Value): Value;
  /** Write the code for giving the instruction up, and for the jump that it has made. Neither falls through. */
  leave(reason: number): void;
  jump(): void;
}

export class Specializer {
  variables = new Map<string, Value>();
  /** By address in the arena. */
  bytes = new Map<number, Value>();
  /** The addresses of those that memory does not have yet. */
  private unstored = new Set<number>();
  /** Since the last `begin`. */
  loaded = new Set<number>();
  stored = new Set<number>();
  localCount: number;
  private reserved: number[] = [];
  private freeLocals: number[] = [];
  /** Within code that may not run, the variables that it sets each have a local of their own. */
  private readonly pinned = new Set<string>();
  private conditions = 0;

  constructor(
    private readonly code: Code,
    private readonly firstLocal: number,
    private readonly context: BlockContext,
  ) {
    this.localCount = firstLocal;
  }

  /** Forgets all, as where control may come from anywhere. */
  begin(variables: Iterable<readonly [string, Value]>): void {
    this.variables = new Map(variables);
    // `clear` would put each new table in V8's old space.
    this.bytes = new Map();
    this.unstored = new Set();
    this.loaded = new Set();
    this.stored = new Set();
    this.reserved = [];
    this.keepOnly([]);
  }

  /** Loads a byte into a local that stays its own until the next `begin`, and returns that. */
  reserve(address: number): number {
    const index = this.copy(this.load(1, address, 0));
    this.bytes.set(address, local(index, 0xff));
    this.reserved.push(index);
    return index;
  }

  /** Writes the code that brings memory up to date, for a way out. */
  storeLate(): void {
    for (const address of this.unstored) this.emitStore(Op.store8, 0, address, this.load(1, address, 0));
  }

  get(name: string): Value {
    const value = this.variables.get(name);
    if (value === undefined) throw new Error(`a template uses ${name}, which is not declared`);
    return value;
  }

  /** False if the code never gets to its end. */
  run({ statements }: TemplateBody): boolean {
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
    for (const index of this.reserved) isUsed[index] = 1;
    this.freeLocals.length = 0;
    for (let index = this.localCount - 1; index >= this.firstLocal; index--)
      if (!isUsed[index]) this.freeLocals.push(index);
  }

  load(width: Width, address: Value, base: number): Value {
    if (width === 4) return this.access(Op.load32, address, base, ANY);
    if (typeof address !== 'number') return this.access(Op.load8, address, base, 0xff);
    const known = this.bytes.get(address + base) ?? this.context.constantAt(address + base);
    if (known !== undefined) return known;
    this.loaded.add(address + base);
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
      case 'accessBus': {
        const value = this.hold(this.context.accessBus(this.evaluate(expression[1]), this.evaluate(expression[2])));
        // It may change other registers of its peripheral.
        for (const known of this.bytes.keys()) if (isPeripheral(known)) this.bytes.delete(known);
        return value;
      }
      case '?': {
        const condition = this.evaluate(expression[1]);
        if (typeof condition === 'number') return this.evaluate(expression[condition ? 2 : 3]);
        return select(condition, this.evaluate(expression[2]), this.evaluate(expression[3]));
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
        this.store(statement[1], this.evaluate(statement[2]), statement[3], this.evaluate(statement[4]), statement[5]);
        return true;
      case 'increment':
        this.increment(this.hold(this.evaluate(statement[1])));
        return true;
      case 'if':
        return this.choose(statement[1], statement[2], statement[3]);
      case 'leave':
        this.context.leave(statement[1]);
        return false;
    }
  }

  private assign(name: string, value: Value): void {
    if (this.pinned.has(name)) emitValue(this.code, value).op(Op.localSet, (this.get(name) as Term).immediate);
    else this.variables.set(name, this.hold(value));
  }

  private store(width: Width, address: Value, base: number, value: Value, reach: readonly Expression[]): void {
    if (width === 1 && typeof address === 'number') return this.storeAt(address + base, operate('&', value, 0xff));
    this.emitStore(width === 1 ? Op.store8 : Op.store32, address, base, value);
    if (width === 4) return;
    const [start, end] = reach.map((each) => this.evaluate(each) as number);
    for (const known of this.bytes.keys()) if (known >= start && known < end) this.bytes.delete(known);
  }

  storeAt(address: number, value: Value): void {
    if (this.bytes.get(address) === value) return;
    this.stored.add(address);
    if (this.conditions > 0) {
      this.emitStore(Op.store8, 0, address, value);
      this.bytes.delete(address);
      return;
    }
    const held = this.remember(address, this.hold(value));
    if (STORED_LATE.has(address)) this.unstored.add(address);
    else this.emitStore(Op.store8, 0, address, held);
  }

  private emitStore(opcode: number, address: Value, base: number, value: Value): void {
    const { operands, immediate } = this.access(opcode, address, base, 0);
    emitValue(emitValue(this.code, operands[0]), value).access(opcode, immediate);
  }

  private increment(address: Value): void {
    const { code } = this;
    emitValue(emitValue(code, address), address).access(Op.loadF64, 0);
    code.op(Op.constF64).bytes.push(...ONE_AS_F64);
    code.op(Op.addF64).access(Op.storeF64, 0);
  }

  private choose(test: Expression, then: TemplateBody, otherwise: TemplateBody): boolean {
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
    const names = [...then.assigned, ...otherwise.assigned].filter((name) => !this.pinned.has(name));
    for (const name of names) {
      this.variables.set(name, local(this.copy(this.get(name)), name === 'a' ? 0xff : ANY));
      this.pinned.add(name);
    }
    if (then.stores || otherwise.stores) {
      this.storeLate();
      this.unstored.clear();
    }
    this.conditions++;
    emitValue(code, condition).open(Op.if);
    this.run(then);
    if (otherwise.statements.length > 0) code.op(Op.else);
    this.run(otherwise);
    code.close();
    this.conditions--;
    for (const name of names) this.pinned.delete(name);
    return true;
  }

  private depart(body: TemplateBody): void {
    const [first] = body.statements;
    if (first[0] === 'leave') return this.context.leave(first[1]);
    const { variables, bytes, unstored } = this;
    [this.variables, this.bytes, this.unstored] = [new Map(variables), new Map(bytes), new Set(unstored)];
    if (this.run(body)) this.context.jump();
    [this.variables, this.bytes, this.unstored] = [variables, bytes, unstored];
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
  hold(value: Value): Value {
    if (typeof value === 'number' || (value.opcode === Op.localGet && this.conditions === 0)) return value;
    return local(this.copy(value), value.bits, this.conditions === 0 ? value : undefined);
  }

  private copy(value: Value): number {
    const index = this.freeLocals.pop() ?? this.localCount++;
    emitValue(this.code, value).op(Op.localSet, index);
    return index;
  }
}
