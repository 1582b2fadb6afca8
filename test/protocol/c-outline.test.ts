import { expect, it } from 'vitest';
import { SourceFile } from '../../src/firmware/source-file.js';

const outline = (source, lines = [1]) => SourceFile.of(source).outline('f', lines, new Set(['known']));
const statement = (text) => outline(`void f(void) { ${text} }`).statements[0];

it.each([
  ['x = y + 1;', 'x', 'assignment'],
  ['x <<= known(y);', 'x', 'assignment'],
  ['--x;', 'x', 'assignment'],
  ['my_t *x = &y;', 'x', 'assignment'],
  ['int (*x)(void) = y;', 'x', 'assignment'],
  ['*x++ = y;', 'x', 'other'],
  ['x = y++;', 'x y', 'other'],
  ['int x = 1, y, z = 2;', 'x z', 'other'],
  ['*x = y; ', '', 'other'],
  ['x->y = z.w = v[0] = 1;', '', 'other'],
  ['known("x = 1"); /* y = 2 */', '', 'other'],
  ['for (x = 0; y; z += 2) {}', 'x z', 'for'],
])('%s assigns "%s"', (text, names, form) => {
  expect([[...statement(text).assigned].join(' '), statement(text).form]).toEqual([names, form]);
});

it('takes an unknown call for a macro, and tells an address from an AND', () => {
  expect([...statement('SWAP(x, y) + known(z);').perhapsAssigned]).toEqual(['x', 'y']);
  expect([...outline('void f(void) { known(&a, (char *)&b, c & d, (e + 1) & g, &h[1]); }').addressTaken]).toEqual([
    'a',
    'b',
  ]);
});

it('gives each variable its scope', () => {
  const source =
    'int f(int a,\n  char *b[]) __reentrant\n{\n  int c;\n  for (int i = 0; ; )\n    if (a) {\n      u8 c;\n    } else\n      a++;\n  return 0;\n}';
  expect(
    outline(source).declarations.map(({ name, line, lastLine, isParameter }) => [name, line, lastLine, isParameter]),
  ).toEqual([
    ['a', 1, 11, true],
    ['b', 2, 11, true],
    ['c', 4, 11, false],
    ['i', 5, 9, false],
    ['c', 7, 8, false],
  ]);
});

it('picks the definition that was compiled, and none if the source has changed since', () => {
  const source = '#if A\nvoid f(int a) {\n}\n#else\nvoid f(int b) {\n  b++;\n}\n#endif';
  expect(outline(source, [5, 6, 7]).declarations[0].name).toBe('b');
  expect(outline(`\n\n${source}`, [5, 6, 7])).toBeUndefined();
});

it.each(['// ', '#define X ', 'char *s = "', '/* '])('a line of megabytes after %s is passed over', (opening) => {
  const source = `${opening}${'x'.repeat(7 << 20)}";*/\nvoid f(void) { a = 1; }`;
  expect(outline(source, [2]).statements).toHaveLength(1);
});
