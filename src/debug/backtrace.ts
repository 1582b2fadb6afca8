import type { Chip } from '../chip/chip.js';
import type { Symbols } from '../firmware/symbols.js';
import { framesOf } from './frames.js';

/** One code address for each frame, innermost first. A caller's lies within its call, so that it has the call's line. */
export function backtraceOf(chip: Chip): number[] {
  return framesOf(chip)
    .map(({ address, state }) => (state === 'calling' ? address - 1 : address))
    .reverse();
}

/** For messages: `#0 blink.c:12 in report`, and so on outwards. */
export function describeBacktrace(backtrace: readonly number[], symbols: Symbols): string[] {
  return backtrace.map((address, level) => `#${level} ${symbols.describe(address)}`);
}
