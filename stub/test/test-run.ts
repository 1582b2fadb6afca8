// Runs one image until its report is whole, or something shows that it never will be.

import { type Details, type Entry, fault, printable, type Report, type TestPoint } from '../../protocol/test/report.js';
import { readUnity } from '../../protocol/test/unity.js';
import { ResetCause } from '../../src/chip/hardware.js';
import { type Ticks, TICKS_PER_MILLISECOND, TICKS_PER_SECOND } from '../../src/chip/time.js';
import { backtraceOf, describeBacktrace } from '../../src/debug/backtrace.js';
import type { Debugger } from '../../src/debug/debugger.js';
import { describeFinding, type Finding } from '../../src/debug/finding.js';
import { activityOf } from '../../src/rig/activity.js';
import { readTap } from './read-tap.js';
import { LIMIT, Transcript } from './transcript.js';

/** After a last test that failed, so long a silence means that no details follow. */
const WAIT_FOR_DETAILS: Ticks = 50 * TICKS_PER_MILLISECOND;
const RESET_VECTOR = 0;

/** The other resets come from the board, so the user has asked for them. */
const RESET_MESSAGES: Partial<Record<ResetCause, string>> = {
  [ResetCause.watchdog]: 'the watchdog reset the chip',
  [ResetCause.clockLoss]: 'the clock-loss detector reset the chip',
};

const formatTime = (ticks: Ticks): string =>
  ticks < TICKS_PER_SECOND
    ? `${Number((ticks / TICKS_PER_MILLISECOND).toFixed(3))} ms`
    : `${Number((ticks / TICKS_PER_SECOND).toFixed(3))} s`;

export class TestRun {
  /** Where a run ended that hung or was reset, as code addresses. */
  lostAt: readonly number[] = [];

  private readonly transcript = new Transcript();
  private fault: TestPoint | undefined;
  private endedAt: Ticks | undefined;
  private lastByteAt: Ticks = 0;
  /** How many instructions had run at the last reset. The first after it is no jump to the reset vector. */
  private instructionsAtReset = 0;

  constructor(private readonly debug: Debugger) {
    const { chip } = debug;
    chip.usarts[0].transmitListeners.add((byte) => {
      if (this.endedAt !== undefined) return;
      this.transcript.add(byte);
      this.lastByteAt = chip.now;
      if (this.transcript.progress === 'too long')
        this.fail('endless output', `the results passed the limit of ${LIMIT.resultBytes >> 20} MB`);
      else if (this.transcript.isOver) this.end();
    });
    chip.beforeResetListeners.add((cause) => {
      this.instructionsAtReset = chip.cpu.state.instructions;
      this.noteReset(RESET_MESSAGES[cause]);
    });
    debug.breakpoints.add({ address: RESET_VECTOR });
  }

  run(timeLimit: Ticks): Omit<Report, 'file'> {
    const { debug, transcript } = this;
    const { chip } = debug;
    while (this.endedAt === undefined) {
      const wantsDetails = transcript.progress === 'complete but for details';
      const deadline = Math.min(timeLimit, wantsDetails ? this.lastByteAt + WAIT_FOR_DETAILS : Infinity);
      if (debug.stop?.reason === 'check') this.noteFinding(debug.stop.finding);
      else if (debug.isHalted) this.noteResetVector();
      else if (chip.now >= deadline) this.noteTimeout(timeLimit);
      else
        debug.advance(Math.min((chip.cpu.isWaiting ? chip.scheduler.nextDue : chip.now) + WAIT_FOR_DETAILS, deadline));
    }
    const { lines, format } = transcript;
    const read = format === 'Unity' ? readUnity(lines) : readTap(lines, this.fault === undefined);
    const backtrace = this.describe(backtraceOf(chip));
    const entries = read.entries.map((entry): Entry => {
      return typeof entry !== 'string' && entry.isFault
        ? { ...entry, details: { ...entry.details, backtrace } }
        : entry;
    });
    if (this.fault) entries.push(this.fault);
    return { ...read, entries, emulatedSeconds: this.endedAt / TICKS_PER_SECOND };
  }

  private noteFinding(finding: Finding): void {
    const { symbols } = this.debug;
    const { check, backtrace, earlier } = finding;
    this.takeBytesInFlight();
    this.transcript.endLine();
    this.fail(`check ${check}`, describeFinding(finding, symbols)[0], {
      backtrace: this.describe(backtrace),
      ...(earlier && { earlier: printable(earlier.message), earlier_backtrace: this.describe(earlier.backtrace) }),
    });
  }

  private noteResetVector(): void {
    const { chip } = this.debug;
    if (chip.cpu.state.instructions > this.instructionsAtReset) {
      if (!this.transcript.expectsReset) this.takeBytesInFlight();
      this.noteReset('the firmware jumped to the reset vector, as by a null pointer or a return from main');
    }
    this.debug.resume();
  }

  private noteReset(message: string | undefined): void {
    const { transcript } = this;
    if (this.endedAt !== undefined) return;
    transcript.endLine();
    if (message === undefined || transcript.expectsReset) transcript.expectsReset = false;
    else this.fail('unexpected reset', `${message}, after ${formatTime(this.debug.chip.now)}${this.shortfall}`);
    if (transcript.isOver) this.end();
  }

  private noteTimeout(timeLimit: Ticks): void {
    const { transcript } = this;
    const { chip } = this.debug;
    const activity = chip.cpu.isWaiting ? ` (the chip was ${activityOf(chip)})` : '';
    const within = `within ${formatTime(timeLimit)} of emulated time${activity}`;
    transcript.endLine();
    if (transcript.byteCount === 0) this.fail('no output', `nothing came from UART 0 ${within}`);
    else if (transcript.planned !== undefined) this.fail('short plan', `no end ${within}${this.shortfall}`);
    else if (transcript.format === 'Unity') this.fail('hang', `Unity's summary did not come ${within}`);
    else if (transcript.format === 'TAP') this.fail('hang', `the plan did not come ${within}`);
    else this.fail('hang', `neither TAP nor Unity's output came from UART 0 ${within}`);
  }

  private get shortfall(): string {
    const { planned, count } = this.transcript;
    return planned === undefined ? '' : `, with ${count} of ${planned} planned tests run`;
  }

  /** Firmware that has handed its last bytes to the UART has finished, whatever it does next. */
  private takeBytesInFlight(): void {
    if (this.endedAt !== undefined) return;
    for (const byte of this.debug.chip.usarts[0].bytesInFlight) this.transcript.add(byte);
  }

  private describe(backtrace: readonly number[]): string[] {
    return describeBacktrace(backtrace, this.debug.symbols).map(printable);
  }

  /** Nothing counts against firmware whose report is whole. */
  private fail(name: string, message: string, details?: Details): void {
    if (this.endedAt !== undefined) return;
    if (!this.transcript.progress.startsWith('complete')) {
      if (!details) this.lostAt = backtraceOf(this.debug.chip);
      this.fault = fault(name, message, details ?? { backtrace: this.describe(this.lostAt) });
    }
    this.end();
  }

  /** At once, even in the middle of a run, so that coverage has nothing that came after. */
  private end(): void {
    const { chip } = this.debug;
    this.endedAt = chip.now;
    chip.cpu.mustStop = true;
    this.debug.halt();
  }
}
