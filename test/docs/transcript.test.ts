import { expect, it } from 'vitest';
import { commandsOf, missingFrom, typedInto } from './transcript.js';

const consoleBlock = (text: string) => commandsOf({ language: 'console', text, line: 1, output: undefined });

it.each([
  ['b\nc', true],
  ['a\n...\nd', true],
  ['a\nc', false],
  ['c\n...\nb', false],
  ['b\n...\nb', false],
  ['e', false],
])('the shown lines %j are in the output a, b, c, d, ee: %s', (shown, isThere) => {
  const [command] = consoleBlock(`$ letters\n${shown}`);
  expect(missingFrom('a\nb\nc\nd\nee\n', command) === undefined).toBe(isThere);
});

it("lines at gdb's prompt are typed, and each answer must follow its own prompt", () => {
  const [command] = consoleBlock('$ gdb  # a remark\n(gdb) print 1\n$1 = 1\n(gdb) print 2\n$2 = 2');
  expect([command.text, typedInto(command)]).toEqual(['gdb', 'print 1\nprint 2\n']);
  expect(missingFrom('(gdb) $1 = 1\n(gdb) $2 = 2\n(gdb) ', command)).toBeUndefined();
  expect(missingFrom('(gdb) $1 = 1\n$2 = 2\n(gdb) ', command)).toBeDefined();
});
