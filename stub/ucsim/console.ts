import { appendFileSync } from 'node:fs';
import type { Writable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { InputError } from '../../protocol/input-error.js';
import { decodeText, splitLines } from '../../protocol/text.js';
import { type CommandLine, parseCommands } from '../../protocol/ucsim/command-line.js';
import { fileError } from '../files/read-file.js';
import { replaceFile, requireReplaceable } from '../files/replace-file.js';
import { execute } from './commands/all.js';
import type { CommandContext, ConsoleFiles } from './commands/command.js';
import type { Simulator } from './simulator.js';

export const LONGEST_LINE = 4096;
export const LINE_TOO_LONG = `the line is longer than the limit of ${LONGEST_LINE} characters`;
const MOST_NESTED_SCRIPTS = 16;

export interface ConsoleOptions {
  readonly simulator: Simulator;
  readonly files: ConsoleFiles;
  readonly isForSdcdb?: boolean;
  /** A command was refused. `place` is its script and line. The console goes on. */
  readonly onError: (message: string, place: string) => void;
  readonly onKill: () => void;
}

/** Runs lines of commands, one after another, wherever they come from. */
export class Console {
  /** The last command moved the chip, or still does. */
  hasMoved = false;
  private hasLeft = false;
  private scriptDepth = 0;

  constructor(
    private readonly output: Writable,
    private readonly options: ConsoleOptions,
  ) {}

  get isClosed(): boolean {
    return this.hasLeft || this.options.simulator.isClosed;
  }

  readonly write = (text: string): void => {
    if (this.output.writable) this.output.write(text);
  };

  /** Resolves once the reader has taken enough of what was written. */
  drained(): Promise<void> {
    const { output } = this;
    return new Promise((resolve) => {
      if (!output.writableNeedDrain) return resolve();
      const done = (): void => {
        output.off('drain', done).off('close', done);
        resolve();
      };
      output.on('drain', done).on('close', done);
    });
  }

  async runLine(line: string, place: string): Promise<void> {
    try {
      if (line.length > LONGEST_LINE) throw new InputError(LINE_TOO_LONG);
      const commands = parseCommands(line);
      for (let command = commands.shift(); command && !this.isClosed; command = commands.shift()) {
        await this.runCommand(command, (script) => commands.unshift(...parseCommands(script)));
        // One console must not keep the others, or a signal, waiting.
        await setImmediate();
        await this.drained();
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.options.onError(error.message, place);
    }
  }

  async runScript(path: string): Promise<void> {
    if (this.scriptDepth === MOST_NESTED_SCRIPTS) {
      this.hasLeft = true;
      throw new InputError(`scripts nest more than ${MOST_NESTED_SCRIPTS} deep`);
    }
    const lines = splitLines(decodeText(this.options.files.read(path)));
    this.scriptDepth++;
    for (const [index, line] of lines.entries()) if (!this.isClosed) await this.runLine(line, `${path}:${index + 1}`);
    this.scriptDepth--;
  }

  private async runCommand({ words, redirection }: CommandLine, runNext: (line: string) => void): Promise<void> {
    const { simulator, files, isForSdcdb = false, onKill } = this.options;
    const path = redirection && files.writable(redirection.path);
    const redirected: string[] = [];
    const context: CommandContext = {
      ...{ simulator, files, isForSdcdb, runNext },
      print: path === undefined ? this.write : (text) => void redirected.push(text),
      runScript: (script) => this.runScript(script),
      leave: (how) => {
        this.hasLeft = true;
        if (how === 'kill') onKill();
      },
    };
    const wasRunning = simulator.isRunning;
    const done = execute(context, words);
    this.hasMoved = simulator.isRunning && !wasRunning;
    await done;
    if (path === undefined) return;
    try {
      if (redirection?.appends) appendFileSync(path, redirected.join(''));
      else replaceFile(requireReplaceable(path), redirected.join(''));
    } catch (error) {
      throw fileError(path, error);
    }
  }
}
