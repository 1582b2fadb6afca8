import type { Board } from '../board/board.js';
import type { Clocks } from '../chip/clocks.js';
import type { Hardware } from '../chip/hardware.js';
import type { Power } from '../chip/power.js';
import type { Interrupts } from '../cpu/interrupts.js';
import type { Dma } from './dma/dma.js';
import type { IoPorts } from './io-ports/io-ports.js';

/** What a peripheral is wired to. */
export interface Surroundings extends Hardware {
  readonly clocks: Clocks;
  readonly power: Power;
  readonly interrupts: Interrupts;
  readonly dma: Dma;
  readonly ports: IoPorts;
  readonly board: Board;
}
