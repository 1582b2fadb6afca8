// stdout carries only what was asked for. Everything here goes to stderr.

import type { Chip } from '../src/chip/chip.js';
import { TICKS_PER_SECOND } from '../src/chip/time.js';

export const ExitCode = { done: 0, firmwareFailed: 1, badInput: 2 } as const;

export function say(line: string): void {
  process.stderr.write(`${line}\n`);
}

export function sayStats({ cpu, now }: Chip, hostSeconds: number): void {
  const { instructions, cycles } = cpu.state;
  say(JSON.stringify({ instructions, cycles, emulatedSeconds: now / TICKS_PER_SECOND, hostSeconds }));
}

/** One line, whatever a user's file or path held. */
const oneLine = (message: string): string => message.replace(/\s*\p{Cc}+\s*/gu, ' ');

export function warn(message: string): void {
  say(`cc25emu: warning: ${oneLine(message)}`);
}

export function complain(message: string): void {
  say(`cc25emu: ${oneLine(message)}`);
}
