import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from '../support/sdcc.js';
import { PAGES, readPage } from './markdown.js';

const pages = new Map(await Promise.all(PAGES.map(async (page) => [page, await readPage(page)] as const)));

/** Links to the web are left out: the tests use no network. */
const links = [...pages].flatMap(([page, { links }]) =>
  links
    .filter(({ url }) => !/^https?:/.test(url))
    .map(({ url, line }) => {
      const [path, anchor] = url.split('#');
      return { page, place: `${page}:${line}: ${url}`, target: path ? join(dirname(page), path) : page, anchor };
    }),
);

it('links lead to files and headings that exist', () => {
  const broken = links.filter(({ target, anchor }) =>
    anchor ? !pages.get(target)?.anchors.includes(anchor) : !existsSync(join(ROOT, target)),
  );
  expect(broken.map(({ place }) => place)).toEqual([]);
});

it('links lead from the README to each page of the manual', () => {
  const reached = new Set(['README.md']);
  for (const from of reached) for (const { page, target } of links) if (page === from) reached.add(target);
  expect(PAGES.filter((page) => page.startsWith('docs/') && !reached.has(page))).toEqual([]);
});

it.each(['docs/architecture.md', 'docs/contributing.md', 'docs/engine.md'])('the paths that %s names exist', (page) => {
  const paths = pages
    .get(page)
    .codeSpans.filter((text) => /^(cli|library|protocol|scripts|src|stub|test)\/\S*$/.test(text));
  expect(paths.length).toBeGreaterThan(0);
  expect(paths.filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
});
