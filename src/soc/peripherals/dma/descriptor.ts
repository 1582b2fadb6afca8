// A DMA channel's configuration data: SWRU191F Tables 8-1 and 8-2.

import type { Part } from '../../../core/part.js';

export const DESCRIPTOR_SIZE = 8;
/** The place of the byte that has TRIG. */
export const MODE_BYTE = 6;
export const triggerOf = (mode: number): number => mode & 0x1f;

/** Values of TRIG. Those of a peripheral's further channels follow the first. */
export const DmaTrigger = {
  NONE: 0,
  PREV: 1,
  T1_CH0: 2,
  T2_EVENT1: 5,
  T3_CH0: 7,
  T4_CH0: 9,
  ST: 11,
  RADIO1: 11,
  IOC_0: 12,
  IOC_1: 13,
  URX0: 14,
  UTX0: 15,
  URX1: 16,
  UTX1: 17,
  FLASH: 18,
  RADIO: 19,
  ADC_CHALL: 20,
  ADC_CH0: 21,
  ENC_DW: 29,
  ENC_UP: 30,
  DBG_BW: 31,
} as const;

export interface Descriptor {
  readonly source: number;
  readonly destination: number;
  readonly vlen: number;
  readonly len: number;
  /** Bytes in one transfer. */
  readonly size: number;
  readonly isBlock: boolean;
  readonly isRepeated: boolean;
  readonly trigger: number;
  /** In bytes. */
  readonly sourceStep: number;
  readonly destinationStep: number;
  readonly irqMask: boolean;
  readonly m8: boolean;
  readonly priority: number;
}

const STEPS = [0, 1, 2, -1];
/** Values of PRIORITY. */
export const Priority = { low: 0, assured: 1, high: 2, reserved: 3 } as const;
const LENGTH_MASK = 0x1fff;
/** By VLEN: what is added to the first byte or word. The other values use LEN alone. */
const EXTRA_TRANSFERS: Readonly<Record<number, number | undefined>> = { 1: 1, 2: 0, 3: 2, 4: 3 };

export function parseDescriptor(bytes: readonly number[]): Descriptor {
  const word = (at: number): number => (bytes[at] << 8) | bytes[at + 1];
  const mode = bytes[MODE_BYTE];
  const options = bytes[MODE_BYTE + 1];
  const size = mode & 0x80 ? 2 : 1;
  return {
    source: word(0),
    destination: word(2),
    vlen: bytes[4] >> 5,
    len: word(4) & LENGTH_MASK,
    size,
    isRepeated: (mode & 0x40) !== 0,
    isBlock: (mode & 0x20) !== 0,
    trigger: triggerOf(mode),
    sourceStep: size * STEPS[options >> 6],
    destinationStep: size * STEPS[(options >> 4) & 3],
    irqMask: (options & 0x08) !== 0,
    m8: (options & 0x04) !== 0,
    priority: options & 3,
  };
}

/** `first` is the first byte or word that the channel moves (§8.2.4). */
export function transferCount({ vlen, len, size, m8 }: Descriptor, first: number): number {
  const extra = EXTRA_TRANSFERS[vlen];
  const mask = size === 2 ? LENGTH_MASK : m8 ? 0x7f : 0xff;
  return extra === undefined ? len : Math.min((first & mask) + extra, len);
}

function hasTrigger({ features, sleepTimerTriggersDma }: Part, trigger: number): boolean {
  if (trigger === DmaTrigger.ST) return sleepTimerTriggersDma || features.includes('proprietary');
  if (trigger === DmaTrigger.RADIO) return features.includes('802.15.4') || features.includes('proprietary');
  return trigger < DmaTrigger.ADC_CHALL || trigger >= DmaTrigger.ENC_DW || features.includes('ADC');
}

/** A setting to which the manual gives no meaning, and what we make of it. */
export function undefinedSetting({ vlen, len, trigger, priority }: Descriptor, part: Part): string | undefined {
  if (vlen === 5 || vlen === 6) return `VLEN ${vlen} is reserved: it acts as 0`;
  if (len === 0) return 'LEN 0 is undefined: it acts as 1';
  if (priority === Priority.reserved) return 'PRIORITY 3 is reserved: it acts as high';
  return hasTrigger(part, trigger) ? undefined : `trigger ${trigger} does not exist on the ${part.family}`;
}

export function rankOf({ priority }: Descriptor): number {
  return Math.min(priority, Priority.high);
}
