import { expect, it } from 'vitest';
import { SourceFile } from '../../../src/firmware/source-file.js';

const TEXT = 'void f(void) {\nint x;\nset(x);\n}';
const outlineOf = (functions, lines = [1, 3]) => SourceFile.of(TEXT).outline('f', lines, new Set(functions));

it('shares an outline between programs, unless one has other lines or a macro where the other has a function', () => {
  const first = outlineOf(['set']);
  expect(outlineOf(['set', 'other'])).toBe(first);
  expect(outlineOf([]).statements).not.toEqual(first.statements);
  expect(outlineOf([], [1, 9])).toBeUndefined();
});
