// The arithmetic of Timer 2's two chained counters, over any number of clocks at once: SWRU191F §22.1 and §22.4.3.

export interface MacCounter {
  readonly range: number;
  count: number;
  capture: number;
  period: number;
  compare1: number;
  compare2: number;
  /** What reads of the count give, and the bytes of a new count that wait for its highest. */
  latched: number;
  written: number;
}

export interface Counters {
  readonly timer: MacCounter;
  readonly overflow: MacCounter;
  /** The clocks for which the timer still stands (§22.1.4). */
  delta: number;
}

/** A set of the things that can happen, by their bits in T2IRQF. */
export type EventSet = number;

const MARKS = ['period', 'compare1', 'compare2'] as const;
const FIRST_LONG_COMPARE = 2 * MARKS.length;

export function clearedCounter(width: number): MacCounter {
  return { range: 2 ** width, count: 0, capture: 0, period: 0, compare1: 0, compare2: 0, latched: 0, written: 0 };
}

/** A period of 0 is met when the count rolls over. */
function periodOf({ period, range }: MacCounter): number {
  return period || range;
}

/** Only equality counts, so a count that is beyond its period must roll over first. */
function stepsToWrap(counter: MacCounter): number {
  const steps = periodOf(counter) - counter.count;
  return steps > 0 ? steps : counter.range + steps;
}

function stepsTo(counter: MacCounter, mark: (typeof MARKS)[number]): number {
  if (mark === 'period') return stepsToWrap(counter);
  const { count, range } = counter;
  const period = periodOf(counter);
  const top = count < period ? period : range;
  const compare = counter[mark];
  if (compare > count && compare < top) return compare - count;
  return compare < period ? top - count + compare : Infinity;
}

function wrapsIn(counter: MacCounter, steps: number): number {
  const sinceWrap = steps - stepsToWrap(counter);
  return sinceWrap < 0 ? 0 : 1 + Math.floor(sinceWrap / periodOf(counter));
}

/** Z-Stack reads the counts all the time, and `%` is slow on numbers that may pass 32 bits. */
function remainder(value: number, divisor: number): number {
  return value < divisor ? value : value - Math.floor(value / divisor) * divisor;
}

function countAfter(counter: MacCounter, steps: number): number {
  const sinceWrap = steps - stepsToWrap(counter);
  return sinceWrap < 0 ? remainder(counter.count + steps, counter.range) : remainder(sinceWrap, periodOf(counter));
}

/** The timer counts to its compare value while the overflow counter has its own (§22.1.11). */
function clocksToLongCompare({ timer, overflow }: Counters, mark: 'compare1' | 'compare2'): number {
  const toCompare = stepsTo(timer, mark);
  const toWrap = stepsToWrap(timer);
  if (toCompare < toWrap && overflow.count === overflow[mark]) return toCompare;
  if (timer[mark] >= periodOf(timer)) return Infinity;
  return toWrap + (stepsTo(overflow, mark) - 1) * periodOf(timer) + timer[mark];
}

function clocksToSource(counters: Counters, source: number): number {
  const { timer, overflow, delta } = counters;
  if (source >= FIRST_LONG_COMPARE)
    return delta + clocksToLongCompare(counters, source === FIRST_LONG_COMPARE ? 'compare1' : 'compare2');
  if (source < MARKS.length) return delta + stepsTo(timer, MARKS[source]);
  const wraps = stepsTo(overflow, MARKS[source - MARKS.length]);
  return delta + stepsToWrap(timer) + (wraps - 1) * periodOf(timer);
}

/** Infinity if none of them will happen. */
export function clocksToFirst(counters: Counters, sources: EventSet): number {
  let clocks = Infinity;
  for (let source = 0; sources >> source; source++) {
    if (sources & (1 << source)) clocks = Math.min(clocks, clocksToSource(counters, source));
  }
  return clocks;
}

export function sourcesWithin(counters: Counters, clocks: number, among: EventSet): EventSet {
  let sources = 0;
  for (let source = 0; among >> source; source++) {
    if (clocksToSource(counters, source) <= clocks) sources |= 1 << source;
  }
  return sources & among;
}

export function timerAfter({ timer, delta }: Counters, clocks: number): number {
  return countAfter(timer, Math.max(0, clocks - delta));
}

export function overflowAfter({ timer, overflow, delta }: Counters, clocks: number): number {
  return countAfter(overflow, wrapsIn(timer, Math.max(0, clocks - delta)));
}

export function advance(counters: Counters, clocks: number): void {
  [counters.timer.count, counters.overflow.count] = [timerAfter(counters, clocks), overflowAfter(counters, clocks)];
  counters.delta = Math.max(0, counters.delta - clocks);
}

/** The calculation of a synchronous start. It sets no flag for what it skips. */
export function skip({ timer, overflow }: Counters, clocks: number): void {
  const total = timer.count + clocks;
  timer.count = total % periodOf(timer);
  overflow.count = (overflow.count + Math.floor(total / periodOf(timer))) % periodOf(overflow);
}
