export interface Token {
  readonly text: string;
  readonly line: number;
  /** For an opening bracket, how many tokens on its partner is, or Infinity. For any other, 0. */
  span: number;
}

/** Any number, but for the matcher's stack, which a line of megabytes would overflow. */
const MANY = '{0,99999}';
const COMMENT = String.raw`/\*[^]*?(?:\*/|$)`;
const CONTINUATION = String.raw`\\[ \t]*\n`;
const SKIPPED = [
  String.raw`__asm\s[^]*?(?:__endasm|$)`,
  COMMENT,
  String.raw`//(?:[^\\\n]+|${CONTINUATION}|\\)${MANY}`,
  String.raw`#(?:[^\\/\n]+|${CONTINUATION}|${COMMENT}|[\\/])${MANY}`,
  '\n',
].join('|');
const LITERAL = ['"', "'"].map((mark) => String.raw`${mark}(?:[^${mark}\\\n]+|\\[^])${MANY}${mark}?`).join('|');
const WORD_OR_OPERATOR = /[\w$]+|<<=|>>=|\+\+|--|->|&&|\|\||[-+*/%&|^=!<>]=|\S/;
const PIECE = new RegExp(`(${SKIPPED})|${LITERAL}|${WORD_OR_OPERATOR.source}`, 'g');

function pairBrackets(tokens: readonly Token[]): void {
  for (const [opener, closer] of ['()', '[]', '{}']) {
    const open: number[] = [];
    tokens.forEach(({ text }, at) => {
      if (text === opener) open.push(at);
      const partner = text === closer ? open.pop() : undefined;
      if (partner !== undefined) tokens[partner].span = at - partner;
    });
    for (const at of open) tokens[at].span = Infinity;
  }
}

/** C source as it is written: comments, assembly and preprocessor lines are dropped, and macros are not expanded. */
export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  let line = 1;
  for (const [text, skipped] of source.replace(/\r\n?/g, '\n').matchAll(PIECE)) {
    if (skipped === undefined) tokens.push({ text, line, span: 0 });
    for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) line++;
  }
  pairBrackets(tokens);
  return tokens;
}

const words = (list: string): ReadonlySet<string> => new Set(list.split(' '));

export const TYPE_WORDS = words('void char short int long float double signed unsigned _Bool __bit struct union enum');
export const QUALIFIERS = words(
  'const volatile static register auto extern typedef restrict __xdata __data __idata __pdata __code __far __near',
);
const CONTROL_WORDS = words('if else for while do switch case default return goto break continue sizeof');

export function isIdentifier(text: string | undefined): text is string {
  if (text === undefined || !/^[A-Za-z_$]/.test(text)) return false;
  return !TYPE_WORDS.has(text) && !QUALIFIERS.has(text) && !CONTROL_WORDS.has(text);
}

/** If the token at `index` opens a bracket, the index of its partner (or the length, if it has none); else `index`. */
export function skipBrackets(tokens: readonly Token[], index: number): number {
  return Math.min(index + tokens[index].span, tokens.length);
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
