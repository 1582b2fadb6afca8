import { execFileSync } from 'node:child_process';
import { hexFile } from './intel-hex.js';
import { writeFiles } from './sdcc.js';

export function setMemory(memory, address, bytes) {
  const lines = [];
  for (let at = 0; at < bytes.length; at += 64) {
    lines.push(`set memory ${memory} ${address + at} ${bytes.slice(at, at + 64).join(' ')}`);
  }
  return lines;
}

export const showMemory = (memory, address, length) => `dump /i ${memory} ${address} ${address + length - 1}`;

/** Runs console commands in s51, as a plain 8052 with that code. Returns what `expression` and `showMemory` showed, in order. */
export function s51(rom, commands) {
  const cwd = writeFiles({ 'rom.ihx': hexFile([0, rom]), commands: `file "rom.ihx"\n${commands.join('\n')}\n` });
  const output = execFileSync('s51', ['-t', '8052', '-b', '-C', 'commands'], {
    cwd,
    input: 'quit\n',
    encoding: 'latin1',
    maxBuffer: 1 << 29,
  });
  return [...output.matchAll(/^(?:(\d+)|:[0-9A-F]{6}00([0-9A-F]+)[0-9A-F]{2})$/gm)].flatMap(([, number, bytes]) =>
    number ? Number(number) : [...Buffer.from(bytes, 'hex')],
  );
}
