export interface Token {
  readonly text: string;
  readonly line: number;
}

const SKIPPED =
  /__asm\s[^]*?(?:__endasm|$)|\/\*[^]*?(?:\*\/|$)|\/\/(?:\\\n|[^\n])*|#(?:\\\n|\/\*[^]*?(?:\*\/|$)|[^\n])*/;
const LITERAL = /"(?:\\[^]|[^"\\\n])*"?|'(?:\\[^]|[^'\\\n])*'?/;
const WORD_OR_OPERATOR = /[\w$]+|<<=|>>=|\+\+|--|->|&&|\|\||[-+*/%&|^=!<>]=|\S/;
const PIECE = new RegExp(`(${SKIPPED.source}|\\n)|${LITERAL.source}|${WORD_OR_OPERATOR.source}`, 'g');

/** C source as it is written: comments, assembly and preprocessor lines are dropped, and macros are not expanded. */
export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  let line = 1;
  for (const [text, skipped] of source.replace(/\r\n?/g, '\n').matchAll(PIECE)) {
    if (skipped === undefined) tokens.push({ text, line });
    for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) line++;
  }
  return tokens;
}

const words = (list: string): ReadonlySet<string> => new Set(list.split(' '));

export const TYPE_WORDS = words('void char short int long float double signed unsigned _Bool __bit struct union enum');
export const QUALIFIERS = words(
  'const volatile static register auto extern typedef restrict __xdata __data __idata __pdata __code __far __near',
);
export const CONTROL_WORDS = words('if else for while do switch case default return goto break continue sizeof');

export function isIdentifier(text: string | undefined): text is string {
  if (text === undefined || !/^[A-Za-z_$]/.test(text)) return false;
  return !TYPE_WORDS.has(text) && !QUALIFIERS.has(text) && !CONTROL_WORDS.has(text);
}

const CLOSER: Readonly<Record<string, string>> = { '(': ')', '[': ']', '{': '}' };

/** If the token at `index` opens a bracket, the index of its partner (or the length, if it has none); else `index`. */
export function skipBrackets(tokens: readonly Token[], index: number): number {
  const opener = tokens[index].text;
  if (!Object.hasOwn(CLOSER, opener)) return index;
  let depth = 0;
  for (let at = index; at < tokens.length; at++) {
    if (tokens[at].text === opener) depth++;
    else if (tokens[at].text === CLOSER[opener] && --depth === 0) return at;
  }
  return tokens.length;
}

/** Splits at each separator that is outside all brackets. */
export function splitAt(tokens: readonly Token[], separator: string): Token[][] {
  const pieces: Token[][] = [];
  let start = 0;
  for (let at = 0; at < tokens.length; at = skipBrackets(tokens, at) + 1) {
    if (tokens[at].text !== separator) continue;
    pieces.push(tokens.slice(start, at));
    start = at + 1;
  }
  return [...pieces, tokens.slice(start)];
}
