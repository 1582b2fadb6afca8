// The outline of one C function: its variables with their scopes, and its statements with what each may assign.
// It is read without the preprocessor, so it errs towards "may assign".

import { addTo } from '../group-by.js';
import { type Conditions, conditionsOf } from './conditions.js';
import { type Declarator, declaratorsOf } from './declarations.js';
import type { Definition } from './definitions.js';
import { type Effects, effectsOf } from './effects.js';
import { skipBrackets, splitAt, type Token } from './tokens.js';

export interface Declaration extends Declarator {
  readonly isParameter: boolean;
  /** It is declared in a block inside the function's body. */
  readonly isNested: boolean;
  /** The last line of its scope. */
  readonly lastLine: number;
}

export interface Statement extends Effects, Conditions {
  readonly firstLine: number;
  readonly lastLine: number;
  /** `assignment`: a whole statement that is a plain assignment. `for`: the head of a for loop. */
  readonly form: 'assignment' | 'for' | 'other';
}

export interface Outline {
  readonly isInline: boolean;
  readonly declarations: Declaration[];
  readonly statements: Statement[];
  /** The statements that reach over each line. */
  readonly onLine: Map<number, Statement[]>;
  readonly addressTaken: Set<string>;
  /** Lines that begin with a `case` or `default` label, other than a switch's first. */
  readonly caseLines: Set<number>;
}

const HEAD_WORDS = new Set(['if', 'while', 'switch', 'for']);
const MAX_NESTING = 256;

class Outliner {
  readonly outline: Omit<Outline, 'isInline'> = {
    declarations: [],
    statements: [],
    onLine: new Map(),
    addressTaken: new Set(),
    caseLines: new Set(),
  };
  private readonly declared = new Set<string>();

  constructor(
    private readonly tokens: readonly Token[],
    private readonly isFunction: (name: string) => boolean,
  ) {}

  declare(declarators: readonly Declarator[], lastLine: number, nesting: number): void {
    const [isParameter, isNested] = [nesting === 0, nesting > 1];
    for (const declarator of declarators) {
      // A block cannot declare a name twice, so these are the branches of an #if.
      const key = `${declarator.name} ${lastLine} ${isNested}`;
      if (!this.declared.has(key)) this.outline.declarations.push({ ...declarator, isParameter, isNested, lastLine });
      this.declared.add(key);
    }
  }

  /** Reads one statement and returns the index after it. `blockEnd` is the brace that closes its block. */
  statement(start: number, blockEnd: number, nesting: number): number {
    const { tokens } = this;
    const { text } = tokens[start];
    if (start >= blockEnd || nesting > MAX_NESTING) return blockEnd;
    if (text === '{') {
      const end = Math.min(skipBrackets(tokens, start), blockEnd);
      for (let at = start + 1; at < end;) at = this.statement(at, end, nesting + 1);
      return Math.min(end + 1, blockEnd);
    }
    if (HEAD_WORDS.has(text) && tokens[start + 1].text === '(') return this.controlled(start, blockEnd, nesting);
    if (text === 'do' || text === 'else' || text === '__critical')
      return this.statement(start + 1, blockEnd, nesting + 1);

    const isLabel = text === 'case' || tokens[start + 1].text === ':';
    const [before, { line }] = [tokens[start - 1], tokens[start]];
    if ((text === 'case' || text === 'default') && before.text !== '{' && before.line < line)
      this.outline.caseLines.add(line);
    let end = start;
    while (end < blockEnd && tokens[end].text !== (isLabel ? ':' : ';')) {
      // A macro may stand for a loop's head, with no semicolon before its block.
      if (tokens[end].text === '{' && tokens[end - 1].text === ')' && tokens[start + 1].text === '(') break;
      end = Math.min(skipBrackets(tokens, end) + 1, blockEnd);
    }
    const own = tokens.slice(start, end);
    if (!isLabel && own.length > 0) this.declare(this.record(own, own, 'assignment'), tokens[blockEnd].line, nesting);
    return tokens[end].text === '{' ? end : Math.min(end + 1, blockEnd);
  }

  private controlled(start: number, blockEnd: number, nesting: number): number {
    const { tokens } = this;
    const headEnd = Math.min(skipBrackets(tokens, start + 1), blockEnd - 1);
    const [firstClause] = splitAt(tokens.slice(start + 2, headEnd), ';');
    const isFor = tokens[start].text === 'for';
    const declared = this.record(tokens.slice(start, headEnd + 1), isFor ? firstClause : [], isFor ? 'for' : 'other');
    let end = this.statement(headEnd + 1, blockEnd, nesting + 1);
    if (tokens[start].text === 'if' && tokens[end].text === 'else')
      end = this.statement(end + 1, blockEnd, nesting + 1);
    this.declare(declared, tokens[end - 1].line, nesting + 1);
    return end;
  }

  private record(own: readonly Token[], declaration: readonly Token[], form: Statement['form']): Declarator[] {
    const declared = declaratorsOf(declaration);
    const effects = effectsOf(own, declared, this.isFunction);
    for (const name of effects.addressTaken) this.outline.addressTaken.add(name);
    const statement: Statement = {
      ...effects,
      ...conditionsOf(own, this.isFunction),
      firstLine: own[0].line,
      lastLine: own[own.length - 1].line,
      form: form === 'assignment' && !effects.isPlainAssignment ? 'other' : form,
    };
    this.outline.statements.push(statement);
    for (let line = statement.firstLine; line <= statement.lastLine; line++)
      addTo(this.outline.onLine, line, statement);
    return declared;
  }
}

/**
 * `codeLines` are the lines that the compiler made the function's code from. If they are not those of one of the
 * `definitions`, the source is not what was compiled, and there is no outline. Whatever is called and is not known as a
 * function is taken for a macro that may assign its arguments.
 */
export function outlineFunction(
  tokens: readonly Token[],
  definitions: readonly Definition[],
  codeLines: readonly number[],
  isFunction: (name: string) => boolean,
): Outline | undefined {
  const [firstLine] = codeLines;
  const found = definitions.find(({ name, end }) => tokens[name].line <= firstLine && firstLine <= tokens[end].line);
  if (!found) return undefined;
  const { name, body, end } = found;
  const linesInUse = new Set(tokens.slice(name, end + 1).map(({ line }) => line));
  const isHead = firstLine <= tokens[body].line || codeLines.every((line) => line === firstLine);
  if (!isHead || !codeLines.every((line) => linesInUse.has(line))) return undefined;

  const outliner = new Outliner(tokens, isFunction);
  const parameters = splitAt(tokens.slice(name + 2, skipBrackets(tokens, name + 1)), ',');
  outliner.declare(parameters.flatMap(declaratorsOf), tokens[end].line, 0);
  outliner.statement(body, end, 0);
  outliner.outline.declarations.sort((a, b) => a.line - b.line);
  let head = name;
  while (head > 0 && !/^[;}]$/.test(tokens[head - 1].text)) head--;
  return { ...outliner.outline, isInline: tokens.slice(head, name).some(({ text }) => text === 'inline') };
}
