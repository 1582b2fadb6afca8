import { isIdentifier, QUALIFIERS, skipBrackets, splitAt, type Token, TYPE_WORDS } from './tokens.js';

export interface Declarator {
  readonly name: string;
  readonly line: number;
  readonly token: Token;
  readonly isInitialised: boolean;
  /** The words that all of a declaration's names share: `static`, `unsigned`, `int`. */
  readonly specifiers: readonly string[];
  /** What stands between them and the name, and after the name: `*`, `const`; `[`, `4`, `]`. */
  readonly prefix: readonly string[];
  readonly suffix: readonly string[];
}

const MOST_SPECIFIERS = 8;

const texts = (tokens: readonly Token[]): string[] => tokens.map(({ text }) => text);

/** Typedef names are unknown to us, so a name that another name follows, stars aside, is taken for a type. */
function countSpecifiers(tokens: readonly Token[]): number {
  let [at, hasType] = [0, false];
  for (; at < tokens.length; at++) {
    const { text } = tokens[at];
    const next = tokens[at + 1]?.text;
    if (text === '__at') at = skipBrackets(tokens, Math.min(at + 1, tokens.length - 1));
    else if (text === 'struct' || text === 'union' || text === 'enum') {
      if (isIdentifier(next)) at++;
      if (tokens[at + 1]?.text === '{') at = skipBrackets(tokens, at + 1);
      hasType = true;
    } else if (TYPE_WORDS.has(text)) hasType = true;
    else if (isIdentifier(text)) {
      const nameFollows = isIdentifier(next) || QUALIFIERS.has(next) || TYPE_WORDS.has(next);
      const pointerFollows =
        next === '*' || (next === '(' && tokens[at + 2]?.text === '*' && tokens[at + 5]?.text === '(');
      if (!nameFollows && (hasType || !pointerFollows)) break;
      hasType = true;
    } else if (!QUALIFIERS.has(text)) break;
  }
  return hasType ? at : 0;
}

/** The variables that a statement or a parameter declares. None if it is no declaration. */
export function declaratorsOf(tokens: readonly Token[]): Declarator[] {
  const count = countSpecifiers(tokens);
  const specifiers = texts(tokens.slice(0, count));
  if (count === 0 || specifiers.includes('typedef') || specifiers.includes('extern')) return [];
  return splitAt(tokens.slice(count), ',').flatMap((piece) => {
    const [declarator, initialiser] = splitAt(piece, '=');
    const at = declarator.findIndex(({ text }) => isIdentifier(text));
    if (at < 0 || declarator[at + 1]?.text === '(') return [];
    const token = declarator[at];
    return {
      name: token.text,
      line: token.line,
      token,
      isInitialised: initialiser !== undefined,
      specifiers,
      prefix: texts(declarator.slice(0, at)),
      suffix: texts(declarator.slice(at + 1)),
    };
  });
}

export function namesLongLong(specifiers: readonly string[]): boolean {
  return /\blong long\b|int(?:_least|_fast)?64_t\b/.test(specifiers.join(' '));
}

/** The functions and variables, outside functions, whose declarations begin with a 64-bit integer type. */
export function longLongNames(tokens: readonly Token[]): Set<string> {
  const names = new Set<string>();
  let words: string[] = [];
  for (let at = 0; at < tokens.length; at = skipBrackets(tokens, at) + 1) {
    const { text } = tokens[at];
    if (isIdentifier(text) && words.at(-1) !== '=' && namesLongLong(words.slice(0, MOST_SPECIFIERS))) names.add(text);
    if (text === ';' || text === '{') words = [];
    else words.push(text);
  }
  return names;
}
