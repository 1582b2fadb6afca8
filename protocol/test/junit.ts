// Writes JUnit's XML as Jenkins, GitLab and GitHub's actions read it: a test suite for each file.

import { isFailure, messageOf, pointsOf, type Report, type TestPoint } from './report.js';
import { yamlOf } from './tap.js';

/** Once the document has this many characters, a file's output and its passing tests are only counted. */
const MOST_DETAIL = 32 << 20;
const BRIEF_FAILURES = 10;

type Attributes = Readonly<Record<string, string | number | undefined>>;

const escaped = (text: string): string => text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);

function element(name: string, attributes: Attributes, content = ''): string {
  const pairs = Object.entries(attributes).map(([key, value]) =>
    value === undefined ? '' : ` ${key}="${escaped(String(value))}"`,
  );
  return `<${name}${pairs.join('')}${content === '' ? '/>' : `>${content}</${name}>`}`;
}

function nested(depth: number, elements: readonly string[]): string {
  const indent = '  '.repeat(depth);
  return elements.length > 0 ? `${elements.map((each) => `\n${indent}  ${each}`).join('')}\n${indent}` : '';
}

/** JUnit has no TODO, so one that still fails counts as skipped. */
const isSkipped = ({ ok, directive }: TestPoint): boolean => directive?.kind === 'skip' || (!ok && !!directive);

function testCase(point: TestPoint, index: number, { file, debugCommand }: Report): string {
  const outcome: string[] = [];
  if (isSkipped(point)) outcome.push(element('skipped', { message: point.directive?.reason }));
  if (isFailure(point)) {
    const lines = [...yamlOf(point.details ?? {}), ...(debugCommand ? [`debug: ${debugCommand}`] : [])];
    const kind = point.isFault ? 'error' : 'failure';
    outcome.push(element(kind, { message: messageOf(point) }, escaped(lines.join('\n'))));
  }
  return element('testcase', { name: point.name || `test ${index + 1}`, classname: file }, nested(2, outcome));
}

export class JunitDocument {
  private readonly suites: string[] = [];
  private readonly totals = { tests: 0, failures: 0, errors: 0, time: 0 };
  private length = 0;

  add(report: Report): void {
    const { file, entries, skipReason: reason, emulatedSeconds } = report;
    const points = pointsOf(entries);
    if (reason !== undefined) points.push({ name: file, ok: true, directive: { kind: 'skip', reason } });
    const errors = points.filter(({ isFault }) => isFault).length;
    const counts = { tests: points.length, failures: points.filter(isFailure).length - errors, errors };
    for (const key of ['tests', 'failures', 'errors'] as const) this.totals[key] += counts[key];
    this.totals.time += emulatedSeconds;

    const isBrief = this.length > MOST_DETAIL;
    const shown = isBrief ? points.filter(isFailure).slice(-BRIEF_FAILURES) : points;
    const children = shown.map((point, index) => testCase(point, index, report));
    const output = entries.filter((entry) => typeof entry === 'string');
    if (output.length > 0 && !isBrief) children.push(element('system-out', {}, escaped(output.join('\n'))));
    const skipped = points.filter(isSkipped).length;
    const attributes = { name: file, ...counts, skipped, time: emulatedSeconds.toFixed(3) };
    const suite = element('testsuite', attributes, nested(1, children));
    this.suites.push(suite);
    this.length += suite.length;
  }

  toString(): string {
    const attributes = { name: 'cc25emu', ...this.totals, time: this.totals.time.toFixed(3) };
    return `<?xml version="1.0" encoding="UTF-8"?>\n${element('testsuites', attributes, nested(0, this.suites))}\n`;
  }
}
