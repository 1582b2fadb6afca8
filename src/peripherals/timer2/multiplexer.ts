// The five SFRs through which T2MSEL shows Timer 2's ten internal registers, and their latches: SWRU191F §22.5.

import type { Hardware } from '../../chip/hardware.js';
import type { Counters } from './counters.js';
import { SELECTIONS, T2CTRL, T2M, T2MOVF, T2MSEL } from './registers.js';

const WINDOWS = [
  { name: 'timer', selector: T2MSEL.T2MSEL, bytes: T2M },
  { name: 'overflow', selector: T2MSEL.T2MOVFSEL, bytes: T2MOVF },
] as const;
type Window = (typeof WINDOWS)[number];

export interface Multiplexed {
  readonly counters: Counters;
  /** As they are now, which `counters` may lag behind. */
  counts(): Record<Window['name'], number>;
  isRunning(): boolean;
  /** Every change that bears on counting goes through this. */
  change(action: () => void): void;
}

function withByte(value: number, index: number, byte: number): number {
  return (value & ~(0xff << (8 * index))) | (byte << (8 * index));
}

export function mountMultiplexed({ registers, warn }: Hardware, timer2: Multiplexed): void {
  const { counters } = timer2;
  const selectionOf = ({ selector }: Window): (typeof SELECTIONS)[number] | undefined =>
    SELECTIONS.at(registers.get(selector));
  const isLatchedTogether = (): boolean => registers.get(T2CTRL.LATCH_MODE) === 1;
  const hasOwnLatch = (window: Window): boolean => window.name === 'timer' || !isLatchedTogether();

  function peek(window: Window, index: number): number {
    const selection = selectionOf(window);
    if (selection !== 'count') return selection ? counters[window.name][selection] : 0;
    return index === 0 && hasOwnLatch(window) ? timer2.counts()[window.name] : counters[window.name].latched;
  }

  function latch(window: Window): void {
    const counts = timer2.counts();
    if (selectionOf(window) === 'count' && hasOwnLatch(window)) counters[window.name].latched = counts[window.name];
    // T2CTRL's description has T2MSEL decide this, and T2MOVF0's has T2MOVFSEL. Here either will do.
    if (window.name === 'timer' && isLatchedTogether() && WINDOWS.some((each) => selectionOf(each) === 'count')) {
      counters.overflow.latched = counts.overflow;
    }
  }

  /** A count takes effect with its highest byte. A period or compare value changes byte by byte. */
  function write(window: Window, index: number, byte: number): void {
    const counter = counters[window.name];
    const selection = selectionOf(window);
    if (selection === undefined || selection === 'capture') return;
    if (selection !== 'count') counter[selection] = withByte(counter[selection], index, byte);
    else counter.written = withByte(counter.written, index, byte);
    if (selection !== 'count' || index < window.bytes.length - 1) return;
    if (window.name === 'timer' && timer2.isRunning()) counters.delta = counter.written;
    else counter.count = counter.written;
  }

  registers.mount('timer2', T2MSEL, {
    afterWrite: () => WINDOWS.every(selectionOf) || warn('T2MSEL selects a reserved register, which reads as 0'),
  });
  for (const window of WINDOWS) {
    window.bytes.forEach((register, index) =>
      registers.mount('timer2', register, {
        peek: () => (peek(window, index) >> (8 * index)) & 0xff,
        afterRead: () => index === 0 && latch(window),
        afterWrite: (byte) => timer2.change(() => write(window, index, byte)),
      }),
    );
  }
}
