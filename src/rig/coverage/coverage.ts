import { addCoverage, type Coverage, fileOf } from '../../../protocol/lcov.js';
import type { LineMark } from '../../../protocol/sdcc/cdb.js';
import type { Image } from '../../firmware/image.js';
import type { Symbols } from '../../firmware/symbols.js';
import { Flow, type Tally } from './flow.js';
import { isSameLine } from './marks.js';
import { lineCounts } from './line-counts.js';
import { sourceDecisions } from './source-branches.js';

function coverageOfFunction(flow: Flow, paths: Symbols['sourcePaths']): Coverage {
  const coverage: Coverage = new Map();
  const unfound: Coverage = new Map();
  const at = ({ file }: LineMark): ReturnType<typeof fileOf> =>
    fileOf(paths.has(file) ? coverage : unfound, paths.get(file) ?? file);
  const [head] = flow.fn.lines;
  const calls = flow.arrivalsExcept(flow.nodes[0], () => true);
  at(head).functions.set(flow.fn.name, { line: head.line, calls });
  const lines = lineCounts(flow);
  if (!lines.some(({ mark }) => isSameLine(mark, head))) lines.push({ mark: head, count: calls });
  for (const { mark, count } of lines) at(mark).lines.set(mark.line, count);
  for (const { mark, ways } of sourceDecisions(flow)) {
    const { branches } = at(mark);
    branches.set(mark.line, [...(branches.get(mark.line) ?? []), ways]);
  }
  return coverage;
}

/**
 * What has run of each source file that was found. `tally` is `cpu.counts`, whose `isOn` was set before the run.
 * Reports could not show the other files, and genhtml refuses them.
 */
export function coverageOf({ image, symbols }: { image: Image; symbols: Symbols }, tally: Tally): Coverage {
  const coverage: Coverage = new Map();
  // SDCC marks no lines in the code that it inlines, and the copy that it keeps would seem never to have run.
  for (const fn of symbols.functions.filter(({ outline }) => !outline?.isInline))
    addCoverage(coverage, coverageOfFunction(new Flow(fn, image.readCode, tally), symbols.sourcePaths));
  return coverage;
}

/** Why `coverageOf` leaves something out, if it does. */
export function coverageGap({ functions, sourcePaths }: Symbols): string | undefined {
  if (functions.length === 0) return "there are no C lines to cover: build with SDCC's --debug, and keep the .cdb";
  const files = new Set(functions.flatMap(({ lines }) => lines.map(({ file }) => file)));
  const [first, ...others] = [...files].filter((file) => !sourcePaths.has(file));
  const more = others.length > 0 ? ` and ${others.length} more` : '';
  return first && `coverage leaves out ${first}${more}, which could not be found: name the folder with --source`;
}
