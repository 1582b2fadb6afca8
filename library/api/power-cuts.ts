export interface PowerCut {
  /** Which of the scenario's flash operations was cut, from 1. Each word written and each page erased is one. */
  readonly operation: number;
  readonly kind: 'write' | 'erase';
  /** Of the word or page, in flash. */
  readonly address: number;
  /** How many of the bits that the operation was to change had changed. */
  readonly changed: 'none' | 'some' | 'all';
  /** Where the firmware was, innermost first. */
  readonly backtrace: readonly string[];
}

export interface PowerCutPlan {
  /** Makes the chip write its flash. It runs once for each cut, from the same snapshot, and ends at the cut. */
  readonly scenario: () => void;
  /** Runs after each cut, with the chip powered again and at reset. It throws if the data is not as it should be. */
  readonly verify: (cut: PowerCut) => void;
  /** At how many points each operation is cut half done, besides its start and its end. 3 by default. */
  readonly tears?: number;
  /** Decides which bits change. */
  readonly seed?: number;
}

export interface PowerCutReport {
  readonly operations: number;
  readonly cuts: number;
}

/** `verify` threw after a cut. What it threw is the `cause`. */
export class PowerCutError extends Error {
  override readonly name: string = 'PowerCutError';

  constructor(
    message: string,
    readonly cut: PowerCut,
    cause: unknown,
  ) {
    super(message, { cause });
  }
}
