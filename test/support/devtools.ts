// Reads a .cpuprofile with the code of Chrome's DevTools.

import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ROOT } from './sdcc.js';

const MODEL = 'test/tools/node_modules/@paulirish/trace_engine/models/cpu_profile/CPUProfileDataModel.js';
const { CPUProfileDataModel } = await import(pathToFileURL(join(ROOT, MODEL)).href);

/** Self times by chain of calls, such as `main/delay`, in µs: as its tables have them, and as its flame chart does. */
export function readProfile(text) {
  const model = new CPUProfileDataModel(JSON.parse(text));
  const chainOf = (node) => (node.depth > 0 ? `${chainOf(node.parent)}/` : '') + node.functionName;
  const [table, chart] = [{}, {}];
  const add = (times, node, ms) => (times[chainOf(node)] = (times[chainOf(node)] ?? 0) + ms * 1000);
  const nodes = model.nodes().filter(({ self }) => self > 0);
  for (const node of nodes) add(table, node, node.self);
  model.forEachFrame(
    () => undefined,
    (_depth, node, _sample, _start, _total, self) => self > 1e-7 && add(chart, node, self),
  );
  const rounded = (times) => Object.fromEntries(Object.entries(times).map(([key, us]) => [key, Math.round(us)]));
  return { table: rounded(table), chart: rounded(chart), nodes };
}
