// Independent readers of what `cc25emu test` writes.

import { spawnSync } from 'node:child_process';
import { SaxesParser } from 'saxes';
import { Parser } from 'tap-parser';
import { writeFiles } from './sdcc.js';

/** By tap-parser in strict mode. Throws at anything that is not TAP. Gives each file's point, with its `points`. */
export function readStrictly(text) {
  const files = [];
  let points = [];
  const errors = [];
  const parser = new Parser({ strict: true });
  const watch = (each) =>
    each
      .on('complete', ({ failures }) => errors.push(...failures.flatMap(({ tapError }) => tapError ?? [])))
      .on('bailout', () => errors.push('bail out'));
  watch(parser).on('child', (child) => {
    watch(child).on('child', () => errors.push('a subtest in a subtest'));
    child.on('assert', (point) => points.push(point));
  });
  parser.on('assert', (file) => {
    files.push({ ...file, points });
    points = [];
  });
  parser.end(text);
  if (errors.length > 0 || !parser.results) throw new Error(`${errors.join('; ')} in\n${text}`);
  return files;
}

/** What Perl's prove prints. Debian 12's knows no version after 13, and finds fault with that line alone. */
export function prove(text) {
  const cwd = writeFiles({ 'run.tap': text.replace(/^TAP version 14/, 'TAP version 13') });
  return spawnSync('prove', ['--norc', '--exec', 'cat', 'run.tap'], { cwd, encoding: 'utf8' }).stdout;
}

/** The root element, as `{ name, attributes, children, text }`. Throws unless the XML is well formed. */
export function readXml(text) {
  const open = [{ children: [], text: '' }];
  const parser = new SaxesParser();
  parser.on('opentag', ({ name, attributes }) => {
    const element = { name, attributes, children: [], text: '' };
    open.at(-1).children.push(element);
    open.push(element);
  });
  parser.on('text', (content) => (open.at(-1).text += content));
  parser.on('closetag', () => open.pop());
  parser.write(text).close();
  return open[0].children[0];
}
