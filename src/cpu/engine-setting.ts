import { isUncached, linesAhead } from '../core/flash-cache.js';
import type { Memory } from '../core/memory.js';

/** What the fast engines must mind, besides the firmware. A change makes a new one. */
export interface EngineSetting {
  /** Every access to an SFR is left to the bus. */
  readonly isBusObserved: boolean;
  readonly isGuarded: boolean;
  readonly isCounting: boolean;
  /** FCTL.CM. */
  readonly cacheMode: number;
}

export const PLAIN_SETTING: EngineSetting = { isBusObserved: false, isGuarded: false, isCounting: false, cacheMode: 0 };

/** The variables of the instructions' source that follow from the part and the setting. Truths are 0 or 1. */
export const ENGINE_CONSTANTS = [
  'sramSize',
  'codeBanks',
  'mayUseRegisters',
  'isGuarded',
  'isCounting',
  'cacheMode',
  'isUncached',
  'linesAhead',
] as const;
export type EngineConstants = Readonly<Record<(typeof ENGINE_CONSTANTS)[number], number>>;

export function constantsOf({ sram, codeBanks }: Memory, setting: EngineSetting): EngineConstants {
  const { isBusObserved, isGuarded, isCounting, cacheMode } = setting;
  return {
    sramSize: sram.length,
    codeBanks,
    mayUseRegisters: Number(!isBusObserved),
    isGuarded: Number(isGuarded),
    isCounting: Number(isCounting),
    cacheMode,
    isUncached: Number(isUncached(cacheMode)),
    linesAhead: linesAhead(cacheMode),
  };
}
