// Banked code switches FMAP at every call, and an operating system masks interrupts all the time. So the fast loop also
// reaches the SFRs that no peripheral reacts to, and these tables tell it which.

import { ARENA, DIRECT_CELLS } from '../core/arena.js';
import { FMAP, type Memory } from '../core/memory.js';
import { SFR_CELL_BASE } from '../core/register.js';
import { ACC, PSW, SP } from './core-registers.js';
import { WHOLE_BYTE } from './cpu-bus.js';
import { IEN0 } from './interrupt-controller.js';

/** The values in the table of what is readable, where 0 is left to the bus step. */
export const Readability = {
  stored: 1,
  /** By a call to the bus. */
  polled: 2,
  /** The same, but a rollback could not undo the read. */
  polledIrreversibly: 3,
} as const;

export const NOT_WRITTEN = -1;

export class QuietRegisters {
  /** By cell, the bits that an instruction may write with no one being told. */
  private readonly quietBits: Uint8Array;

  /** Every register must be mounted by now. */
  constructor({ arena, registers }: Memory) {
    const table = (address: number, forData = WHOLE_BYTE): Uint8Array =>
      new Uint8Array(arena.buffer, address, DIRECT_CELLS).fill(forData, 0, SFR_CELL_BASE);
    const [readability, writableBits] = [table(ARENA.readability, Readability.stored), table(ARENA.writableBits)];
    const selectors = table(ARENA.selectors, 0);
    this.quietBits = table(ARENA.quietBits);
    for (const { register, hooks, writableMask, clearableMask, settableMask } of registers.mounted) {
      const { cell } = register;
      // The fast loop holds ACC in a variable, and itself does what the hooks of PSW, SP and FMAP do.
      if (cell >= DIRECT_CELLS || register === ACC) continue;
      if (register !== PSW && (hooks.peek || hooks.afterRead)) {
        if (hooks.steadyUntil)
          readability[cell] = Readability[registers.canUndoRead(cell) ? 'polled' : 'polledIrreversibly'];
        selectors[cell] = hooks.selector?.address ?? 0;
        continue;
      }
      readability[cell] = Readability.stored;
      writableBits[cell] = writableMask;
      const isStorage = !hooks.afterWrite && (clearableMask | settableMask) === 0;
      if (isStorage || register === FMAP || register === SP) this.quietBits[cell] = WHOLE_BYTE;
    }
  }

  /** EA decides nothing while no enabled interrupt is flagged. */
  setInterruptWaiting(isWaiting: boolean): void {
    this.quietBits[IEN0.cell] = isWaiting ? 0 : IEN0.EA.mask;
  }
}
