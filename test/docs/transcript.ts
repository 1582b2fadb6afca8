// The commands in a page's `sh` and `console` blocks, and the output that the page shows for them.

import type { Block } from './markdown.js';

export interface Command {
  readonly text: string;
  readonly line: number;
  /** Empty if the page shows nothing. */
  readonly shown: string[];
}

const GDB_PROMPT = '(gdb) ';
const ANY_LINES = '...';

/** In `console`, commands follow "$ ". In `sh` each line is one, and a `text` block after it is the last one's output. */
export function commandsOf({ language, text, line: fence, output }: Block): Command[] {
  if (language !== 'sh' && language !== 'console') return [];
  const commands: Command[] = [];
  for (const [at, line] of text.split('\n').entries()) {
    const isCommand = language === 'sh' ? /^[^#]/.test(line) : line.startsWith('$ ');
    if (isCommand) commands.push({ text: line.replace(/^\$ | +# .*/g, ''), line: fence + 1 + at, shown: [] });
    else if (language === 'console') commands.at(-1)?.shown.push(line);
  }
  if (output) commands.at(-1)?.shown.push(...output.split('\n'));
  return commands;
}

/** What the page has the reader type at gdb's prompt. */
export const typedInto = ({ shown }: Command): string =>
  shown.flatMap((line) => (line.startsWith(GDB_PROMPT) ? `${line.slice(GDB_PROMPT.length)}\n` : [])).join('');

/**
 * The first stretch of shown lines that the output lacks, if any. A page may leave out the output's start and end, and
 * whatever it marks with "...". Blank lines and the width of spaces do not count.
 */
export function missingFrom(output: string, { shown }: Command): string | undefined {
  const plain = (lines: string[]): string =>
    lines.flatMap((line) => (line.trim() ? `\n${line.trim().replace(/\s+/g, ' ')}` : [])).join('');
  // No terminal echoes what is typed, so only gdb's prompts are in the output.
  const printed = `${plain(output.replaceAll(GDB_PROMPT, `\n${GDB_PROMPT}\n`).split('\n'))}\n`;
  const stretches: string[][] = [[]];
  for (const line of shown) {
    if (line === ANY_LINES) stretches.push([]);
    else stretches.at(-1)?.push(line.startsWith(GDB_PROMPT) ? GDB_PROMPT : line);
  }
  let from = 0;
  for (const stretch of stretches.map(plain).filter(Boolean)) {
    const at = printed.indexOf(`${stretch}\n`, from);
    if (at < 0) return stretch;
    from = at + stretch.length;
  }
  return undefined;
}
