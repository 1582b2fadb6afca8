// Runs the commands of each page as a reader would: in order, in one folder, with the demo's files at hand.

import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT, scratchFolder, writeFiles } from '../support/sdcc.js';
import { type Block, blockMatching, PAGES, readPage } from './markdown.js';
import { NEEDS, type Needs } from './pages.js';
import { openTerminal } from './terminal.js';
import { type Command, commandsOf, missingFrom, typedInto } from './transcript.js';

async function follow(page: string, blocks: Block[], commands: Command[], needs: Needs): Promise<void> {
  const cwd = scratchFolder();
  const terminal = await openTerminal(cwd);
  cpSync(join(ROOT, 'examples/demo'), cwd, { recursive: true });
  for (const [name, pattern] of Object.entries(needs.saved ?? {})) {
    writeFiles({ [name]: terminal.withFreePorts(blockMatching(blocks, pattern)) }, cwd);
  }
  await needs.prepare?.(cwd);
  for (const command of commands) {
    const { output, code = 0 } = await terminal.run(command.text, typedInto(command));
    const context = `${page}:${command.line}: ${command.text}\n${output}`;
    expect(code, context).toBe(needs.fails?.test(command.text) ? 1 : 0);
    expect(output, context).not.toContain('cc25emu: warning');
    expect(missingFrom(output, command), context).toBeUndefined();
  }
  for (const { code, output } of await terminal.endJobs()) expect(code, output).toBe(0);
}

for (const page of new Set([...PAGES, ...Object.keys(NEEDS)])) {
  const { blocks } = await readPage(page);
  const commands = blocks.flatMap(commandsOf);
  const needs = NEEDS[page] ?? {};
  const skips = Object.entries(needs.skipped ?? {});
  const toRun = commands.filter(({ text }) => !skips.some(([, pattern]) => pattern.test(text)));
  if (commands.length === 0) continue;

  describe(page, () => {
    if (toRun.length > 0)
      it(`its commands do what it shows (${toRun.length})`, () => follow(page, blocks, toRun, needs));
    for (const [reason, pattern] of skips) {
      it(`the commands that match ${pattern}`, ({ skip }) => {
        expect(commands.map(({ text }) => text)).toContainEqual(expect.stringMatching(pattern));
        skip(reason);
      });
    }
  });
}
