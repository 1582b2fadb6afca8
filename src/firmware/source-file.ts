// A C source, as far as it has been read. The images of a test run share most of their sources, and all have our header.

import { longLongNames } from '../../protocol/c/declarations.js';
import { type Definition, definitionsIn } from '../../protocol/c/definitions.js';
import { type Outline, outlineFunction } from '../../protocol/c/outline.js';
import { type Token, tokenize } from '../../protocol/c/tokens.js';

/** Tokens take some twenty times the room of their text. */
const MOST_CHARACTERS_KEPT = 256 << 10;

interface KnownOutline {
  readonly outline: Outline | undefined;
  readonly codeLines: string;
  /** What it asked about the program, and was told. */
  readonly functions: ReadonlyMap<string, boolean>;
}

export class SourceFile {
  /** By their text, the last to be used last. */
  private static readonly kept = new Map<string, SourceFile>();
  private static charactersKept = 0;

  readonly longLongNames: ReadonlySet<string>;
  private readonly tokens: readonly Token[];
  private readonly definitions: ReadonlyMap<string, readonly Definition[]>;
  private readonly outlines = new Map<string, KnownOutline>();

  private constructor(text: string) {
    this.tokens = tokenize(text);
    this.definitions = definitionsIn(this.tokens);
    this.longLongNames = longLongNames(this.tokens);
  }

  static of(text: string): SourceFile {
    const { kept } = SourceFile;
    const file = kept.get(text) ?? new SourceFile(text);
    if (!kept.delete(text)) SourceFile.charactersKept += text.length;
    kept.set(text, file);
    for (const oldest of kept.keys()) {
      if (SourceFile.charactersKept <= MOST_CHARACTERS_KEPT) break;
      kept.delete(oldest);
      SourceFile.charactersKept -= oldest.length;
    }
    return file;
  }

  /** As `outlineFunction`. */
  outline(name: string, lines: readonly number[], functionNames: ReadonlySet<string>): Outline | undefined {
    const [known, codeLines] = [this.outlines.get(name), lines.join()];
    const holds = ([other, isFunction]: [string, boolean]): boolean => functionNames.has(other) === isFunction;
    if (known?.codeLines === codeLines && [...known.functions].every(holds)) return known.outline;

    const functions = new Map<string, boolean>();
    const outline = outlineFunction(this.tokens, this.definitions.get(name) ?? [], lines, (other) => {
      functions.set(other, functionNames.has(other));
      return functionNames.has(other);
    });
    this.outlines.set(name, { outline, codeLines, functions });
    return outline;
  }
}
