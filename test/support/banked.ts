import { compile, fixtures } from './sdcc.js';

export const BANKED_FILES = fixtures('banked/main.c', 'banked/one.c', 'banked/two.c', 'banked/seven.c');

export function compileBanked(flags) {
  return compile(BANKED_FILES, flags, { link: ['-Wl-r', ...[1, 2, 7].map((n) => `-Wl-bBANK${n}=0x${n}8000`)] });
}
