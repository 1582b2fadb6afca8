import { join } from 'node:path';
import { ROOT } from './sdcc.js';

export const BLINK = join(ROOT, 'examples/demo/blink.ihx');
export const SPI_PINS = { sck: 'P1.5', mosi: 'P1.6', miso: 'P1.7', cs: 'P1.4' };

export function errorOf(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('it threw nothing');
}
