import type { InferredOptionTypes, Options } from 'yargs';
import { DEFAULT_PART_NAME } from '../src/chip/parts.js';
import { ADDRESS_FORMS } from '../src/firmware/hex-image.js';

export const DEFAULT_GDB_PORT = 3333;
export const DEFAULT_HOST = '127.0.0.1';

/** If it is given twice, the last one counts, so that a script can be overridden. */
export const last = <Value>(value: Value | Value[]): Value => (Array.isArray(value) ? value[value.length - 1] : value);

function text(describe: string): { type: 'string'; requiresArg: true; describe: string; coerce: typeof last<string> } {
  return { type: 'string', requiresArg: true, describe, coerce: last };
}

function texts(describe: string): {
  type: 'string';
  requiresArg: true;
  describe: string;
  coerce: (value: string | string[]) => string[];
} {
  return { type: 'string', requiresArg: true, describe: `${describe} (repeatable)`, coerce: (value) => [value].flat() };
}

/** How the firmware is read. */
export const FIRMWARE_FLAGS = {
  chip: { ...text('the part, or a family for its largest part'), defaultDescription: DEFAULT_PART_NAME },
  'hex-addresses': {
    ...text('what addresses above 64 KB in a HEX file are: flash offsets, or 0xn8000 for bank n'),
    choices: ADDRESS_FORMS,
    defaultDescription: 'detected',
  },
  'bin-offset': { ...text('the flash offset of a .bin file'), defaultDescription: 'detected' },
  source: texts('another folder to look in for sources and listings'),
} as const satisfies Record<string, Options>;

/** The chip and its board. */
export const BOARD_FLAGS = {
  uart0: { ...text("UART 0's other end: stdio, tcp:PORT, file:PATH or none"), defaultDescription: 'stdio' },
  uart1: { ...text("UART 1's other end"), defaultDescription: 'none' },
  pin: texts('drive an input pin: P2.0=0'),
  ieee: { ...text('the factory IEEE address, in hex'), defaultDescription: 'from the seed' },
  seed: { ...text('the seed of all randomness'), defaultDescription: '0' },
  speed: {
    ...text('realtime, max, or a multiple of real time'),
    defaultDescription: 'max with --for or --until, else realtime',
  },
  host: { ...text('where servers bind'), defaultDescription: DEFAULT_HOST },
} as const satisfies Record<string, Options>;

/** When a run starts and stops, and what it says then. */
export const RUN_FLAGS = {
  gdb: {
    type: 'string',
    describe: `serve gdb on this port (${DEFAULT_GDB_PORT} if none is given; 0 picks one)`,
    coerce: last<string>,
  },
  halt: { type: 'boolean', nargs: 0, describe: 'wait at reset for a debugger' },
  for: text('stop after this much emulated time: 2s, 150ms, 10min'),
  until: text('stop when execution reaches this function or address'),
  dump: texts('on stopping, print SPACE:ADDRESS:LENGTH of code, xdata, data, sfr or flash'),
  stats: { type: 'boolean', nargs: 0, describe: 'on stopping, print counts and times as JSON on stderr' },
} as const satisfies Record<string, Options>;

export const OUTPUT_FLAG = {
  output: { ...text('the file to write'), alias: 'o', demandOption: true },
} as const satisfies Record<string, Options>;

export type FirmwareFlags = Partial<InferredOptionTypes<typeof FIRMWARE_FLAGS>> & { readonly firmware?: string };
export type RunFlags = FirmwareFlags & Partial<InferredOptionTypes<typeof BOARD_FLAGS & typeof RUN_FLAGS>>;
