// stdout carries only what was asked for. Everything here goes to stderr.

export const ExitCode = { done: 0, firmwareFailed: 1, badInput: 2 } as const;

export function say(line: string): void {
  process.stderr.write(`${line}\n`);
}

/** One line, whatever a user's file or path held. */
const oneLine = (message: string): string => message.replace(/\s*\p{Cc}+\s*/gu, ' ');

export function warn(message: string): void {
  say(`cc25emu: warning: ${oneLine(message)}`);
}

export function complain(message: string): void {
  say(`cc25emu: ${oneLine(message)}`);
}
