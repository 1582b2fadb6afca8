// Flattens the events of tap-parser to one list, in which a point of a subtest is named `outer > inner`.

import type { Parser, Result } from 'tap-parser';
import { type Entry, hasFailed, isFailure, pointsOf, type TestPoint } from '../../protocol/test/report.js';

/** The line that names a subtest, and a comment that tap-parser adds to a plan that does not fit. */
const NOT_OUTPUT = /^# (?:Subtest(?::|\n)|test count\()/;

export class Flattener {
  private readonly entries: Entry[] = [];
  /** Its entries wait for the point that closes it, which may name it or excuse its failures. */
  private subtest: Flattener | undefined;

  constructor(
    private readonly parser: Parser,
    pointOf: (result: Result) => TestPoint,
  ) {
    parser.on('child', (child: Parser) => {
      this.closeSubtest();
      this.subtest = new Flattener(child, pointOf);
    });
    parser.on('assert', (result: Result) => this.addPoint(pointOf(result)));
    parser.on('comment', (comment: string) => {
      if (!NOT_OUTPUT.test(comment)) this.addOutput(comment.replace(/^\s*# ?|\n$/g, ''));
    });
  }

  addOutput(line: string): void {
    if (this.subtest) this.subtest.addOutput(line);
    else this.entries.push(line);
  }

  finish(): Entry[] {
    this.closeSubtest();
    return this.entries;
  }

  private addPoint(point: TestPoint): void {
    const { ok, directive, details } = point;
    const entries = this.closeSubtest(point);
    const onlySumsUp = pointsOf(entries).length > 0 && ok !== hasFailed({ entries }) && !directive && (ok || !details);
    if (!onlySumsUp) this.entries.push(point);
  }

  private closeSubtest(closing?: TestPoint): readonly Entry[] {
    const outerName = this.subtest?.parser.name || closing?.name;
    const entries = this.subtest?.finish() ?? [];
    this.subtest = undefined;
    const inherit = (point: TestPoint): TestPoint => ({
      ...point,
      name: [outerName, point.name].filter(Boolean).join(' > '),
      directive: isFailure(point) ? closing?.directive : point.directive,
    });
    for (const entry of entries) this.entries.push(typeof entry === 'string' ? entry : inherit(entry));
    return entries;
  }
}
