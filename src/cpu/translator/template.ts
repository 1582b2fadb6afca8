// What the fast loop does for each instruction, as a syntax tree. The build parses it from the same source text, so the
// translator knows no instruction itself.

export type Operator = '+' | '-' | '*' | '/' | '%' | '&' | '|' | '^' | '<<' | '>>' | '===' | '!==' | '<' | '>' | '>=';
export type Width = 1 | 4;

/** A number, the name of a variable, or an operation. An address is an expression and a constant to add to it. */
export type Expression =
  | number
  | string
  | readonly [Operator | 'accessBus', Expression, Expression]
  | readonly ['popcnt', Expression]
  | readonly ['?', Expression, Expression, Expression]
  | readonly ['load', Width, Expression, number];

export interface TemplateBody {
  readonly statements: readonly Statement[];
  /** The variables from outside that it may set. */
  readonly assigned: readonly string[];
  /** It may store a byte. */
  readonly stores: boolean;
  /** It ends by leaving or by jumping. */
  readonly departs: boolean;
}

export type Statement =
  | readonly ['let' | 'set', string, Expression]
  /** A byte at a computed address comes with the first address that it can have, and the last plus one. */
  | readonly ['store', Width, Expression, number, Expression, readonly Expression[]]
  | readonly ['increment', Expression]
  | readonly ['if', Expression, TemplateBody, TemplateBody]
  | readonly ['leave', number];

export interface Templates {
  /** By an instruction word's dispatch bits. One that has none needs the bus step. */
  readonly instructions: Readonly<Record<number, TemplateBody | undefined>>;
  /** From memory to the variables `a`, `carry` and `carries`, and back. */
  readonly load: TemplateBody;
  readonly store: TemplateBody;
}
