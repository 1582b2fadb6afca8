import { isIdentifier, skipBrackets, splitAt, type Token } from './tokens.js';

/** What a statement, or the head of one, decides. */
export interface Conditions {
  /** Two-way tests: that of an `if`, a loop or a `?`, and one more for each `&&` and `||`. */
  readonly tests: number;
  /** It calls what may be a macro, with tests of its own. */
  readonly mayHideTests: boolean;
  readonly keyword: 'if' | 'for' | 'while' | 'switch' | 'break' | 'continue' | 'goto' | 'return' | undefined;
}

const KEYWORDS = ['if', 'for', 'while', 'switch', 'break', 'continue', 'goto', 'return'] as const;

const isConstant = (tokens: readonly Token[]): boolean => tokens.every(({ text }) => /^(?:\d|true$|false$)/.test(text));

export function conditionsOf(tokens: readonly Token[], isFunction: (name: string) => boolean): Conditions {
  const keyword = KEYWORDS.find((word) => word === tokens[0].text);
  const hasTest = keyword === 'if' || keyword === 'while' || keyword === 'for';
  const head = hasTest && tokens.length > 1 ? tokens.slice(2, skipBrackets(tokens, 1)) : [];
  const test = keyword === 'for' ? (splitAt(head, ';').at(1) ?? []) : head;
  const operators = tokens.filter(({ text }) => text === '?' || text === '&&' || text === '||');
  // In `x = a && b`, no keyword or `?` stands for the last operand's test.
  const isValue = operators.length > 0 && operators.every(({ text }) => text !== '?');
  return {
    tests: operators.length + Number(!isConstant(test) || isValue),
    mayHideTests: tokens.some(
      ({ text }, at) => isIdentifier(text) && tokens[at + 1]?.text === '(' && !isFunction(text),
    ),
    keyword,
  };
}
