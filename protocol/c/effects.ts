import type { Declarator } from './declarations.js';
import { isIdentifier, skipBrackets, splitAt, type Token, TYPE_WORDS } from './tokens.js';

/** What a statement does to the variables that it names. */
export interface Effects {
  readonly assigned: ReadonlySet<string>;
  /** Passed to what may be a macro. */
  readonly perhapsAssigned: ReadonlySet<string>;
  /** Changed by `++`, `--` or an operator such as `+=`. */
  readonly updated: ReadonlySet<string>;
  /** Counted up with `++` or `+=`. */
  readonly incremented: ReadonlySet<string>;
  readonly addressTaken: ReadonlySet<string>;
  readonly used: ReadonlySet<string>;
  /** Its code may need a conditional jump. */
  readonly mayBranch: boolean;
  /** It assigns one variable, as its very last effect. */
  readonly isPlainAssignment: boolean;
}

const ASSIGNMENT = /^(?:[-+*/%&|^]|<<|>>)?=$/;
const BRANCHING = /^(?:[?!<>]|[=!<>]=|&&|\|\||if|while|for|switch)$/;
const STEP = /^(?:\+\+|--)$/;

const endsOperand = (text: string): boolean => isIdentifier(text) || /^[\d\])"']/.test(text);

export function effectsOf(
  tokens: readonly Token[],
  declared: readonly Declarator[],
  isFunction: (name: string) => boolean,
): Effects {
  const [assigned, perhapsAssigned, updated, incremented, addressTaken, used] = Array.from(
    { length: 6 },
    () => new Set<string>(),
  );
  // Logging and assertions, which are often compiled out, assign nothing.
  const onlyReports = /assert/i.test(tokens[0].text) || tokens.some(({ text }) => text.startsWith('"'));
  const declaratorOf = new Map(declared.map((declarator) => [declarator.token, declarator]));
  let macroEnd = -1;
  tokens.forEach((token, at) => {
    const name = token.text;
    const near = (offset: number): string => tokens[at + offset]?.text ?? '';
    if (!isIdentifier(name) || near(-1) === '.' || near(-1) === '->') return;
    const declarator = declaratorOf.get(token);
    if (declarator) {
      if (declarator.isInitialised) assigned.add(name);
      return;
    }
    if (near(1) === '(' && !isFunction(name)) macroEnd = Math.max(macroEnd, skipBrackets(tokens, at + 1));
    const isBase = ['[', '->', '.', '('].includes(near(1));
    // `(x)++` assigns x. `if (x) ++y` does not, but may as well.
    const next = near(-1) === '(' && near(1) === ')' ? near(2) : near(1);
    const isStored = ASSIGNMENT.test(next) && near(-1) !== '*';
    const isStepped = STEP.test(next) || (STEP.test(near(-1)) && !isBase);
    if (isStored || isStepped) assigned.add(name);
    if (at < macroEnd && !isBase && !onlyReports) perhapsAssigned.add(name);
    if (isStepped || (isStored && next !== '=')) updated.add(name);
    if (next === '++' || next === '+=' || near(-1) === '++') incremented.add(name);
    const isAfterCast = near(-2) === ')' && (near(-3) === '*' || near(-4) === '(' || TYPE_WORDS.has(near(-3)));
    if (near(-1) === '&' && (isAfterCast || !endsOperand(near(-2))) && !isBase) addressTaken.add(name);
    if (!(isStored && next === '=')) used.add(name);
  });

  const isStep = tokens.length === 2 && tokens.some(({ text }) => STEP.test(text));
  const beginsWithTarget = declared.length === 1 ? declared[0].isInitialised : ASSIGNMENT.test(tokens[1]?.text ?? '');
  const isPlainAssignment = assigned.size === 1 && (isStep || beginsWithTarget) && splitAt(tokens, ',').length === 1;
  const mayBranch = macroEnd >= 0 || tokens.some(({ text }) => BRANCHING.test(text));
  return { mayBranch, assigned, perhapsAssigned, updated, incremented, addressTaken, used, isPlainAssignment };
}
