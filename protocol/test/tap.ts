// Writes TAP version 14, a subtest for each file. No line of the firmware's is copied: each is written afresh.

import { type Details, hasFailed, pointsOf, type Report, type Scalar, summaryOf, type TestPoint } from './report.js';

const SUBTEST_INDENT = '    ';

const indented = (indent: string, lines: readonly string[]): string[] => lines.map((line) => indent + line);
const joined = (lines: readonly string[]): string => lines.map((line) => `${line}\n`).join('');

/** To tap-parser, a brace at the end of a test point opens a subtest. */
const escaped = (text: string): string => text.trim().replace(/\{$/, '\\x7b').replace(/[\\#]/g, '\\$&');

/** JSON's scalars are YAML too, and are what Perl's small reader takes. */
export function yamlOf(details: Details): string[] {
  const scalar = (value: Scalar): string => JSON.stringify(value);
  return Object.entries(details).flatMap(([name, value]) => {
    const key = /^(?!(?:true|false|null)$)[a-z][a-z_]*$/.test(name) ? name : scalar(name);
    if (typeof value !== 'object') return `${key}: ${scalar(value)}`;
    const isList = Array.isArray(value);
    const lines = isList ? value.map((item: string) => `- ${scalar(item)}`) : yamlOf(value as Details);
    return lines.length > 0 ? [`${key}:`, ...indented('  ', lines)] : `${key}: ${isList ? '[]' : '{}'}`;
  });
}

function pointLines({ ok, name, directive, details = {} }: TestPoint, number: number): string[] {
  const description = escaped(name) && ` - ${escaped(name)}`;
  const remark = directive ? ` # ${directive.kind.toUpperCase()} ${escaped(directive.reason)}`.trimEnd() : '';
  const yaml = yamlOf(details);
  return [
    `${ok ? 'ok' : 'not ok'} ${number}${description}${remark}`,
    ...(yaml.length > 0 ? indented('  ', ['---', ...yaml, '...']) : []),
  ];
}

function verdictOf(report: Report): TestPoint {
  const { file: name, skipReason: reason, debugCommand: debug } = report;
  if (hasFailed(report)) return { name, ok: false, details: { message: summaryOf(report), ...(debug && { debug }) } };
  return { name, ok: true, directive: reason === undefined ? undefined : { kind: 'skip', reason } };
}

export function tapStart(fileCount: number): string {
  return joined(['TAP version 14', fileCount > 0 ? `1..${fileCount}` : '1..0 # SKIP no file falls to this shard']);
}

export function tapSubtest(report: Report, number: number): string {
  let count = 0;
  // The bar keeps output from being a comment that has a meaning, such as `# Subtest` or `# time=`.
  const body = report.entries.flatMap((entry) =>
    typeof entry === 'string' ? `# | ${entry}`.trimEnd() : pointLines(entry, ++count),
  );
  const plan = `1..${pointsOf(report.entries).length}`;
  // A subtest is known by a first line that is TAP, and a comment will not do for every reader.
  return joined([
    `# Subtest: ${report.file}`,
    ...indented(SUBTEST_INDENT, [plan, ...body]),
    ...pointLines(verdictOf(report), number),
  ]);
}

export const tapComment = (text: string): string => `# ${text}\n`;

export const tapBailOut = (reason: string): string => `Bail out! ${reason}\n`;
