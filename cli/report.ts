// stdout carries only what was asked for. Everything here goes to stderr.

import { TICKS_PER_SECOND } from '../src/chip/time.js';
import type { World } from '../stub/world.js';

export const ExitCode = { done: 0, firmwareFailed: 1, badInput: 2 } as const;

let write = (text: string): void => void process.stderr.write(text);

/** For an editor, which shows no stderr. */
export function redirectMessages(to: (text: string) => void): void {
  write = to;
}

export function say(line: string): void {
  write(`${line}\n`);
}

/** The counts are sums over all chips. */
export function sayStats({ timeline: { instructions, now }, machines }: World, hostSeconds: number): void {
  const cycles = machines.reduce((sum, { chip }) => sum + chip.cpu.state.cycles, 0);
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

/** What a check has found: one line, and then backtraces. */
export function sayFinding([headline, ...frames]: readonly string[]): void {
  complain(headline);
  for (const frame of frames) say(oneLine(frame));
}
