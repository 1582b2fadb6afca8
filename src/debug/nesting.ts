// Interrupts and a debugger's function calls both break into the program, and steps pass over both.

import type { Chip } from '../chip/chip.js';

/**
 * Where a debugger's call returns to. It is inside the reset vector's LJMP, so that no program goes there and nobody
 * else has a breakpoint there.
 */
export const RETURN_ADDRESS = 0x0001;

/** More than all interrupt levels together. */
const NESTING_OF_CALL = 0x100;

/** Grows when a handler or a debugger's call is entered, and is as before when that has ended. */
export function nestingOf({ cpu: { callStack }, interrupts }: Chip): number {
  let nesting = interrupts.state.inService;
  for (let index = callStack.depth - 1; index >= 0; index--)
    if (callStack.isInterruptAt(index) && callStack.entryAt(index) === RETURN_ADDRESS) nesting += NESTING_OF_CALL;
  return nesting;
}

export const debuggerCallsIn = (nesting: number): number => Math.floor(nesting / NESTING_OF_CALL);
