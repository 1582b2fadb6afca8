import { addTo } from '../group-by.js';
import { isIdentifier, skipBrackets, type Token } from './tokens.js';

/** Where a function's name, and the braces of its body, are among the tokens. */
export interface Definition {
  readonly name: number;
  readonly body: number;
  readonly end: number;
}

/** All that looks like a function's definition, by name. The branches of an #if may each have one. */
export function definitionsIn(tokens: readonly Token[]): Map<string, Definition[]> {
  // Attributes such as `__interrupt(5)` may stand before the body.
  const pastAttributes = new Int32Array(tokens.length + 2).fill(tokens.length);
  for (let at = tokens.length - 1; at >= 0; at--)
    pastAttributes[at] = /^[\w(]/.test(tokens[at].text) ? pastAttributes[skipBrackets(tokens, at) + 1] : at;

  const definitions = new Map<string, Definition[]>();
  tokens.forEach(({ text }, name) => {
    if (tokens[name + 1]?.text !== '(' || !isIdentifier(text)) return;
    const body = pastAttributes[name + 1];
    const end = tokens[body]?.text === '{' ? skipBrackets(tokens, body) : tokens.length;
    if (end < tokens.length) addTo(definitions, text, { name, body, end });
  });
  return definitions;
}
