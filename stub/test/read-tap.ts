// Firmware's TAP, by tap-parser. Its own subtests are flattened to `outer > inner`.

import { type FinalResults, Parser, type Result } from 'tap-parser';
import {
  type Details,
  type Entry,
  fault,
  hasFailed,
  printable,
  type Scalar,
  type TestPoint,
} from '../../protocol/test/report.js';

/** YAML's aliases can make a few lines into a huge value, or an endless one. */
const MOST = { keys: 32, items: 64, depth: 4, characters: 4000 } as const;

const isMap = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;

function textOf(value: unknown, budget = { items: MOST.items as number }, depth = 0): string {
  if (!Array.isArray(value) && !isMap(value)) return String(value);
  const parts: string[] = [];
  for (const [key, item] of Object.entries(value)) {
    const isTooMuch = depth >= MOST.depth || budget.items-- <= 0;
    parts.push(isTooMuch ? '...' : (isMap(value) ? `${key}: ` : '') + textOf(item, budget, depth + 1));
    if (isTooMuch) break;
  }
  return isMap(value) ? `{${parts.join(', ')}}` : `[${parts.join(', ')}]`;
}

/** Made anew for each image: all its details together have a budget too. */
function detailsReader(): (diagnostics: unknown) => Details | undefined {
  let charactersLeft = 1 << 20;
  const cut = (text: string): string => {
    const most = Math.max(Math.min(MOST.characters, charactersLeft), 0);
    charactersLeft -= Math.min(text.length, most) + 1;
    return printable(text.length > most ? `${text.slice(0, most)}...` : text);
  };
  const scalarOf = (value: unknown): Scalar =>
    typeof value === 'boolean' || Number.isFinite(value) ? (value as Scalar) : cut(textOf(value).trimEnd());
  const mapOf = <Value>(map: Record<string, unknown>, read: (value: unknown) => Value): Record<string, Value> => {
    const entries = Object.entries(map).slice(0, charactersLeft > 0 ? MOST.keys : 0);
    return Object.fromEntries(entries.map(([key, value]) => [cut(key.slice(0, 100)), read(value)]));
  };
  return (diagnostics) => {
    if (diagnostics === null) return undefined;
    const map = isMap(diagnostics) ? diagnostics : { message: diagnostics };
    return mapOf(map, (value) => (isMap(value) ? mapOf(value, scalarOf) : scalarOf(value)));
  };
}

function directiveOf({ skip, todo }: Result): TestPoint['directive'] {
  const reason = skip || todo;
  if (!reason) return undefined;
  return { kind: skip ? 'skip' : 'todo', reason: reason === true ? '' : reason.replace(/^:\s*/, '') };
}

/** `isWhole`: it claims to be, so that what is wrong with its plan or its numbers is a fault of its own. */
export function readTap(lines: readonly string[], isWhole: boolean): { entries: Entry[]; skipReason?: string } {
  const entries: Entry[] = [];
  const errors = new Set<string>();
  const detailsOf = detailsReader();
  const root = new Parser();
  let isReading = true;
  const follow = (parser: Parser): void => {
    parser.on('child', follow);
    parser.on('comment', (comment: string) => {
      // It adds a comment of its own on a plan that does not fit.
      if (!/^# (?:Subtest|test count\()/.test(comment)) entries.push(comment.replace(/^\s*# ?|\n$/g, ''));
    });
    parser.on('complete', ({ failures, plan, count }: FinalResults) => {
      if (!isWhole && !isReading) return;
      for (const { tapError } of failures) if (typeof tapError === 'string') errors.add(tapError);
      const planned = (plan.end ?? 0) - (plan.start ?? 0) + 1;
      if (plan.end === null || planned === count || parser.bailedOut) return;
      errors.delete('incorrect number of tests');
      errors.add(`the plan was for ${planned} tests, and ${count} ran`);
    });
  };
  follow(root);
  root.on('extra', (text: string) => entries.push(...text.replace(/\n$/, '').split('\n')));
  root.on('result', (result: Result) => {
    const { fullname: name, ok } = result;
    entries.push({ name, ok, directive: directiveOf(result), details: detailsOf(result.diag) });
  });
  for (const line of lines) root.write(`${line}\n`);
  isReading = false;
  root.end();

  const { bailedOut, planEnd, planComment } = root;
  if (bailedOut) entries.push(fault('bail out', `the firmware gave up${bailedOut === true ? '' : `: ${bailedOut}`}`));
  else if (errors.size > 0) entries.push(fault('plan', [...errors].slice(0, 3).join('; ')));
  else if (isWhole && !root.ok && !hasFailed({ entries })) entries.push(fault('plan', 'a subtest failed'));
  const isSkipped = isWhole && planEnd === 0 && !hasFailed({ entries });
  return { entries, skipReason: isSkipped ? planComment.replace(/^skip\S*\s*/i, '') : undefined };
}
