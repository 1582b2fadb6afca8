import { InputError } from '../../../protocol/input-error.js';
import type { Word } from '../../../protocol/ucsim/command-line.js';
import type { Image } from '../../../src/firmware/image.js';
import type { Simulator } from '../simulator.js';

/** The host's files, as far as one console may reach them. Each throws `InputError` beyond that. */
export interface ConsoleFiles {
  readImage(path: string): Image;
  read(path: string): Uint8Array;
  /** Returns the path, if it may be written. */
  writable(path: string): string;
}

/** What a command has of the console that it was typed at. */
export interface CommandContext {
  readonly simulator: Simulator;
  readonly files: ConsoleFiles;
  /** The client is sdcdb, which reads some answers as a much older ucsim gave them. */
  readonly isForSdcdb: boolean;
  readonly print: (text: string) => void;
  /** Runs a line's commands as soon as this one is over. */
  readonly runNext: (line: string) => void;
  readonly runScript: (path: string) => Promise<void>;
  /** `kill` also ends the emulator. */
  readonly leave: (how: 'quit' | 'kill') => void;
}

export interface Command {
  /** Any start of one will do, if no earlier command has it. */
  readonly names: readonly string[];
  readonly usage: string;
  readonly help: string;
  /** The least and the most arguments. */
  readonly takes: readonly [number, number];
  readonly run: (context: CommandContext, args: readonly string[], words: readonly Word[]) => void | Promise<void>;
}

export function positive(value: number, what: string): number {
  if (value < 1) throw new InputError(`${what} must be at least 1`);
  return value;
}

/** The choice that `text` is the start of. */
export function choose<Choice extends string>(text: string, choices: readonly Choice[]): Choice {
  const choice = choices.find((each) => text !== '' && each.startsWith(text));
  if (choice === undefined) throw new InputError(`expected ${choices.join(' or ')}`);
  return choice;
}
