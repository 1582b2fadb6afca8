// Raw images. One made for TI's serial boot loader leaves out the loader's 8 KB and begins at 0x2000.

import { BANK_SIZE } from '../chip/banks.js';
import { POLLING_ORDER, vectorOf } from '../cpu/interrupts.js';
import { Image } from './image.js';

export const BOOT_LOADER_SIZE = 0x2000;
const [LJMP, LCALL, RET] = [0x02, 0x12, 0x22];

const targetAt = (bytes: Uint8Array, at: number): number => (bytes[at + 1] << 8) | bytes[at + 2];

/** Functions follow one another, so at the right base most calls land just after a RET. */
function callsLandingWell(bytes: Uint8Array, base: number): number {
  let count = 0;
  for (let at = 0; at < Math.min(bytes.length, BANK_SIZE - base) - 2; at++) {
    const target = targetAt(bytes, at);
    if (bytes[at] === LCALL && target < BANK_SIZE && bytes[target - base - 1] === RET) count++;
  }
  return count;
}

export function isForBootLoader(bytes: Uint8Array): boolean {
  const start = targetAt(bytes, 0);
  if (bytes[0] !== LJMP || start < BOOT_LOADER_SIZE || start - BOOT_LOADER_SIZE >= bytes.length) return false;
  return start >= bytes.length || callsLandingWell(bytes, BOOT_LOADER_SIZE) > callsLandingWell(bytes, 0);
}

/** Below an image that does not begin at 0, we pass on the reset and each interrupt, as its boot loader would. */
export function imageFromBin(bytes: Uint8Array, offset: number): Image {
  const image = new Image();
  for (const vector of [0, ...POLLING_ORDER.map(vectorOf)]) {
    const target = offset + vector;
    if (vector + 3 <= offset && target < BANK_SIZE) image.put(vector, [LJMP, target >> 8, target & 0xff]);
  }
  image.put(offset, bytes);
  return image;
}
