// C's expressions as trees: C11 §6.5, and gdb's `owner::name`.

import { InputError } from '../input-error.js';
import { type NumberLiteral, parseNumber, parseQuoted } from './literals.js';
import { isIdentifier, QUALIFIERS, TYPE_WORDS } from './tokens.js';

export const LONGEST_EXPRESSION = 1000;
export const DEEPEST_NESTING = 64;

/** As in a `Declarator`. */
export interface TypeName {
  readonly specifiers: readonly string[];
  readonly prefix: readonly string[];
  readonly suffix: readonly string[];
}

export type Expression =
  | NumberLiteral
  | { readonly kind: 'string'; readonly bytes: readonly number[] }
  | { readonly kind: 'name'; readonly name: string; readonly owner?: string }
  | { readonly kind: 'unary'; readonly operator: string; readonly operand: Expression }
  | { readonly kind: 'binary'; readonly operator: string; readonly left: Expression; readonly right: Expression }
  /** `operator` is that of `+=`, without the `=`. `++` is `+= 1`, and `x++` yields the old value. */
  | {
      readonly kind: 'assignment';
      readonly operator: string;
      readonly left: Expression;
      readonly right: Expression;
      readonly yieldsOld?: boolean;
    }
  | { readonly kind: 'conditional'; readonly test: Expression; readonly yes: Expression; readonly no: Expression }
  | { readonly kind: 'index'; readonly operand: Expression; readonly index: Expression }
  | { readonly kind: 'member'; readonly operand: Expression; readonly name: string }
  | { readonly kind: 'call'; readonly callee: Expression; readonly args: readonly Expression[] }
  | { readonly kind: 'cast'; readonly type: TypeName; readonly operand: Expression }
  | { readonly kind: 'size of type'; readonly type: TypeName };

const TOKEN =
  /\.?\d(?:(?<!0[xX]\w*)[eE][-+]|[\w.])*|[\w$]+|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|(?:<<|>>|[-+*/%&|^=!<>])=|<<|>>|\+\+|--|->|&&|\|\||::|\S/gu;

/** Loosest first. */
const LEVELS = ['||', '&&', '|', '^', '&', '== !=', '< > <= >=', '<< >>', '+ -', '* / %'];
const PRECEDENCE = new Map(LEVELS.flatMap((level, rank) => level.split(' ').map((operator) => [operator, rank])));
const ASSIGNMENT = /^(?:[-+*/%&|^]|<<|>>)?=$/;
const STANDARD_TYPE = /^(?:u?int(?:_least|_fast)?\d+_t|size_t|bool)$/;

const constant = (value: number): Expression => ({ kind: 'integer', value: BigInt(value), size: 2, signed: true });

function step(token: string, left: Expression, yieldsOld: boolean): Expression {
  return { kind: 'assignment', operator: token[0], left, right: constant(1), yieldsOld };
}

class Parser {
  private at = 0;
  private depth = 0;

  constructor(
    private readonly tokens: readonly string[],
    private readonly isTypedef: (name: string) => boolean,
  ) {}

  whole(): Expression {
    const expression = this.sequence();
    if (this.at < this.tokens.length) throw this.unexpected('an operator');
    return expression;
  }

  private peek(ahead = 0): string {
    return this.tokens[this.at + ahead] ?? '';
  }

  private next(): string {
    return this.tokens[this.at++];
  }

  private take(token: string): boolean {
    const isThere = this.peek() === token;
    if (isThere) this.at++;
    return isThere;
  }

  private expect<Result>(token: string, result: Result): Result {
    if (!this.take(token)) throw this.unexpected(token);
    return result;
  }

  private unexpected(wanted: string): InputError {
    const found = this.peek() === '' ? 'the expression ends' : `found ${JSON.stringify(this.peek())}`;
    return new InputError(`expected ${wanted}, but ${found}`);
  }

  private nested(parse: () => Expression): Expression {
    if (++this.depth > DEEPEST_NESTING) throw new InputError(`the expression nests over ${DEEPEST_NESTING} deep`);
    const expression = parse();
    this.depth--;
    return expression;
  }

  private sequence(): Expression {
    let left = this.assignment();
    while (this.take(',')) left = { kind: 'binary', operator: ',', left, right: this.assignment() };
    return left;
  }

  private assignment(): Expression {
    return this.nested(() => {
      const left = this.binary(0);
      if (this.take('?'))
        return { kind: 'conditional', test: left, yes: this.expect(':', this.sequence()), no: this.assignment() };
      if (!ASSIGNMENT.test(this.peek())) return left;
      return { kind: 'assignment', operator: this.next().slice(0, -1), left, right: this.assignment() };
    });
  }

  private binary(loosest: number): Expression {
    let left = this.unary();
    for (let rank; (rank = PRECEDENCE.get(this.peek()) ?? -1) >= loosest;)
      left = { kind: 'binary', operator: this.next(), left, right: this.binary(rank + 1) };
    return left;
  }

  private unary(): Expression {
    const operand = (): Expression => this.nested(() => this.unary());
    if (this.peek() === 'sizeof' && this.isTypeNameAt(1)) {
      this.at++;
      return { kind: 'size of type', type: this.typeName() };
    }
    if (/^(?:[-+!~*&]|sizeof)$/.test(this.peek())) return { kind: 'unary', operator: this.next(), operand: operand() };
    if (/^(?:\+\+|--)$/.test(this.peek())) return step(this.next(), operand(), false);
    if (this.isTypeNameAt(0)) return { kind: 'cast', type: this.typeName(), operand: operand() };
    return this.postfix();
  }

  /** A name that we do not know is a type too, where nothing else could stand. */
  private isTypeNameAt(ahead: number): boolean {
    const [opener, first, second, third] = [0, 1, 2, 3].map((offset) => this.peek(ahead + offset));
    if (opener !== '(') return false;
    if (TYPE_WORDS.has(first) || QUALIFIERS.has(first) || STANDARD_TYPE.test(first) || this.isTypedef(first))
      return true;
    const isCast = second === '*' ? third === ')' : QUALIFIERS.has(second) || (second === ')' && /^\w/.test(third));
    return isIdentifier(first) && isCast;
  }

  private typeName(): TypeName {
    const run = (belongs: (token: string) => boolean): string[] => {
      const words: string[] = [];
      while (belongs(this.peek())) words.push(this.next());
      return words;
    };
    this.at++;
    const specifiers = run((token) => /^[a-z_]/i.test(token));
    const prefix = run((token) => token === '*' || QUALIFIERS.has(token));
    return this.expect(')', { specifiers, prefix, suffix: run((token) => /^[[\]\d]/.test(token)) });
  }

  private postfix(): Expression {
    let operand = this.primary();
    for (;;) {
      if (this.take('[')) operand = { kind: 'index', operand, index: this.expect(']', this.sequence()) };
      else if (this.take('.')) operand = { kind: 'member', operand, name: this.name() };
      else if (this.take('->'))
        operand = { kind: 'member', operand: { kind: 'unary', operator: '*', operand }, name: this.name() };
      else if (this.take('(')) operand = { kind: 'call', callee: operand, args: this.args() };
      else if (/^(?:\+\+|--)$/.test(this.peek())) operand = step(this.next(), operand, true);
      else return operand;
    }
  }

  private args(): Expression[] {
    if (this.take(')')) return [];
    const args = [this.assignment()];
    while (this.take(',')) args.push(this.assignment());
    return this.expect(')', args);
  }

  private name(): string {
    if (!isIdentifier(this.peek())) throw this.unexpected('a name');
    return this.next();
  }

  private primary(): Expression {
    const token = this.peek();
    if (this.take('(')) return this.expect(')', this.sequence());
    if (this.peek(1) === '::') {
      this.at += 2;
      return { kind: 'name', owner: token.replace(/^'|'$/g, ''), name: this.name() };
    }
    if (token === '"' || token === "'") throw new InputError(`the ${token} is not closed`);
    if (/^\.?\d/.test(token)) return parseNumber(this.next());
    if (token.startsWith('"')) return { kind: 'string', bytes: [...parseQuoted(this.next()), 0] };
    if (token.startsWith("'")) {
      const bytes = parseQuoted(this.next());
      if (bytes.length !== 1) throw new InputError(`${token} is not one byte`);
      return constant(bytes[0]);
    }
    if (this.take('true')) return constant(1);
    if (this.take('false') || this.take('NULL')) return constant(0);
    if (!isIdentifier(token)) throw this.unexpected('a value');
    return { kind: 'name', name: this.name() };
  }
}

export function parseExpression(text: string, isTypedef: (name: string) => boolean = () => false): Expression {
  if (text.length > LONGEST_EXPRESSION) throw new InputError(`the expression is over ${LONGEST_EXPRESSION} characters`);
  return new Parser(text.match(TOKEN) ?? [], isTypedef).whole();
}
