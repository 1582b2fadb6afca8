// Works a trace out, by evaluating the templates symbolically ahead of the chip, whose memory it only reads.

import { ARENA } from '../../../core/arena.js';
import { BANK_SIZE } from '../../../core/banks.js';
import { FMAP, MEMCTR, type Memory } from '../../../core/memory.js';
import { fuelOf } from '../../fuel.js';
import { DISPATCH_MASK, formOf, waitOf } from '../../instruction-word.js';
import { IEN0 } from '../../interrupt-controller.js';
import { siteNumber, siteOf } from '../../sites.js';
import type { GuestCode } from '../guest-code.js';
import type { Expression, Statement, TemplateBody, Width } from '../template.js';
import { CARRIED, templates } from '../templates.js';
import { operate } from '../wasm-values.js';
import { type Formula, type LiveIn, Operation, seen, type Trace } from './trace.js';

const QUIET_BITS_OF_IEN0 = ARENA.quietBits + IEN0.cell;
/** Much is worked out from these, and at one place in the code they are nearly always the same. */
const ALWAYS_PINNED = new Set([
  ...[IEN0, FMAP, MEMCTR].map(({ cell }) => ARENA.cells + cell),
  ...[ARENA.codeBank, QUIET_BITS_OF_IEN0],
]);

/** Formulas are followed by recursion. */
const DEEPEST_FORMULA = 500;

/** Of a byte: no template counts the bits of more. */
const countBits = (byte: number): number => (byte === 0 ? 0 : (byte & 1) + countBits(byte >> 1));

const depthOf = (formula: Formula): number => (typeof formula !== 'number' && 'depth' in formula ? formula.depth : 0);

function formulaOf(operator: Operation['operator'], ...operands: Formula[]): Formula {
  const [first, second, third] = operands.map(seen);
  let value: number;
  if (operator === 'popcnt') value = countBits(first);
  else if (operator === '?') value = first ? second : third;
  else value = operate(operator, first, second) as number;
  const isKnown = operands.every((operand) => typeof operand === 'number');
  return isKnown ? value : new Operation(operator, operands, 1 + Math.max(...operands.map(depthOf)), value);
}

class SymbolicEvaluation implements Trace {
  readonly steps: { site: number; word: number }[] = [];
  readonly fuel = { all: 0, beforeLast: 0 };
  readonly pinned = new Set<LiveIn>();
  readonly assumptions: (LiveIn | Operation)[] = [];
  readonly stores = new Map<number, { width: Width; value: Formula }>();
  /** The last instruction wrote IEN0. */
  defersInterrupts = false;
  private readonly inputs = new Map<number, LiveIn>();
  private readonly variables: Map<string, Formula>;
  private readonly arena: DataView;
  /** Those whose inputs are all pinned. */
  private readonly settled = new Set<Operation>();
  private needsBus = false;

  constructor(
    private readonly memory: Memory,
    private readonly guest: GuestCode,
    public end: number,
  ) {
    this.arena = new DataView(memory.arena.buffer);
    this.variables = new Map(Object.entries(guest.constants));
    this.run(templates().load);
    for (const name of CARRIED) this.variables.set(name, { kind: 'variable', name, seen: seen(this.get(name)) });
    const { pc, bank, dptrSelect } = siteOf(end);
    for (const [name, value] of Object.entries({ pc, bank, dptrSelect })) this.variables.set(name, value);
  }

  get carried(): Trace['carried'] {
    return { a: this.get('a'), carry: this.get('carry'), carries: this.get('carries') };
  }

  /** False if the instruction cannot be part of a trace. The evaluation is then of no use. */
  step(): boolean {
    const word = this.guest.wordAt(siteOf(this.end));
    if (word === undefined) return false;
    const template = templates().instructions[word & DISPATCH_MASK];
    this.variables.set('word', word).set('fuel', 0);
    if (!template || !this.run(template) || this.needsBus) return false;
    this.steps.push({ site: this.end, word });
    this.fuel.beforeLast = this.fuel.all;
    this.fuel.all += fuelOf(formOf(word).cycles + waitOf(word)) + this.assume(this.get('wait'));
    this.defersInterrupts = this.stores.delete(ARENA.enableWrite);
    const [pc, bank, dptrSelect] = ['pc', 'bank', 'dptrSelect'].map((name) => {
      const value = this.assume(this.get(name));
      this.variables.set(name, value);
      return value;
    });
    const codeBank = pc < BANK_SIZE ? 0 : this.assume(this.load(1, ARENA.codeBank));
    this.end = siteNumber(pc, codeBank, bank, dptrSelect);
    return true;
  }

  private get(name: string): Formula {
    const formula = this.variables.get(name);
    if (formula === undefined) throw new Error(`a template uses ${name}, which is not declared`);
    return formula;
  }

  private run({ statements }: TemplateBody): boolean {
    return statements.every((statement) => this.perform(statement));
  }

  private perform(statement: Statement): boolean {
    switch (statement[0]) {
      case 'let':
      case 'set':
        this.variables.set(statement[1], this.evaluate(statement[2]));
        return depthOf(this.get(statement[1])) < DEEPEST_FORMULA;
      case 'store': {
        const [, width, address, base, expression] = statement;
        const value = this.evaluate(expression);
        this.stores.set(this.addressOf(address) + base, {
          width,
          value: width === 1 ? formulaOf('&', value, 0xff) : value,
        });
        return depthOf(value) < DEEPEST_FORMULA;
      }
      case 'if':
        return this.run(statement[this.assume(formulaOf('!==', this.evaluate(statement[1]), 0)) ? 2 : 3]);
      case 'increment':
      case 'leave':
        return false;
    }
  }

  private evaluate(expression: Expression): Formula {
    if (typeof expression === 'number') return expression;
    if (typeof expression === 'string') return this.get(expression);
    switch (expression[0]) {
      case 'load':
        return this.load(expression[1], this.addressOf(expression[2]) + expression[3]);
      case 'popcnt':
        return formulaOf('popcnt', this.evaluate(expression[1]));
      case 'accessBus':
        // Its side effects could not be taken back.
        this.needsBus = true;
        return 0;
      case '?': {
        const condition = this.evaluate(expression[1]);
        if (typeof condition === 'number') return this.evaluate(expression[condition ? 2 : 3]);
        return formulaOf('?', condition, this.evaluate(expression[2]), this.evaluate(expression[3]));
      }
      default:
        return formulaOf(expression[0], this.evaluate(expression[1]), this.evaluate(expression[2]));
    }
  }

  private load(width: Width, address: number): Formula {
    // Only the call records are kept as words.
    if (width === 4 && address >= ARENA.cells) {
      const bytes = [0, 1, 2, 3].map((index) => formulaOf('<<', this.load(1, address + index), 8 * index));
      return bytes.reduce((word, byte) => formulaOf('|', word, byte));
    }
    const known = this.stores.get(address)?.value ?? this.inputs.get(address) ?? this.guest.constantAt(address);
    if (known !== undefined) return known;
    const input: LiveIn = { kind: 'memory', address, width, seen: this.read(width, address) };
    this.inputs.set(address, input);
    if (ALWAYS_PINNED.has(address)) this.pinned.add(input);
    return input;
  }

  private read(width: Width, address: number): number {
    // These two are only brought up to date for a burst.
    if (address === ARENA.codeBank) return this.memory.codeBank;
    if (address === QUIET_BITS_OF_IEN0) return IEN0.EA.mask;
    return width === 1 ? this.arena.getUint8(address) : this.arena.getInt32(address, true);
  }

  private addressOf(expression: Expression): number {
    const address = this.evaluate(expression);
    this.pin(address);
    return seen(address);
  }

  private pin(formula: Formula): void {
    if (typeof formula === 'number') return;
    if (formula.kind !== 'operation') this.pinned.add(formula);
    else if (!this.settled.has(formula)) {
      this.settled.add(formula);
      for (const operand of formula.operands) this.pin(operand);
    }
  }

  private assume(formula: Formula): number {
    if (typeof formula !== 'number') this.assumptions.push(formula);
    return seen(formula);
  }
}

/** The chip is at `site`. The trace has at most `length` instructions, and may have none. */
export function evaluateTrace(memory: Memory, guest: GuestCode, site: number, length: number): Trace {
  const evaluation = new SymbolicEvaluation(memory, guest, site);
  const { steps } = evaluation;
  while (steps.length < length) if (!evaluation.step()) return evaluateTrace(memory, guest, site, steps.length);
  // A trace does not note its writes to IEN0, which only matter at the end of a burst.
  return evaluation.defersInterrupts ? evaluateTrace(memory, guest, site, length - 1) : evaluation;
}
