import { hex } from '../../../protocol/format.js';
import { codeAddressOfOffset, ERASED } from '../../chip/banks.js';
import { HOLE } from '../../chip/memory.js';
import type { Check, CheckContext } from './check.js';
import type { Step } from './step.js';

/** 0xff is also MOV R7,A, but no program has that so many times in a row. */
const LEAST_ERASED_BYTES = 4;

/**
 * An instruction that has never been decoded runs on the bus step, which covers a jump into erased flash. Code is
 * decoded ahead, though, so the first byte of each erased stretch has a trap.
 */
export class ErasedCode implements Check {
  /** The CPU is already in erased flash, which is one fault however far it slides. */
  readonly state = { isAstray: false };

  constructor(private readonly context: CheckContext) {}

  get needsNext(): boolean {
    return this.state.isAstray;
  }

  reset(): void {
    this.state.isAstray = false;
  }

  readFlash(start: number, end: number): void {
    const { flash } = this.context.chip.memory;
    for (let at = flash.indexOf(ERASED, Math.max(start - 1, 0)); at >= 0 && at <= end; at = flash.indexOf(ERASED, at)) {
      const first = at;
      while (at < flash.length && at < end + LEAST_ERASED_BYTES && flash[at] === ERASED) at++;
      if (at - first >= LEAST_ERASED_BYTES && flash[first - 1] !== ERASED)
        this.context.trap(codeAddressOfOffset(first));
    }
  }

  inspect(step: Step): void {
    if (this.state.isAstray || !this.isEmptyAt(step)) return;
    const { chip, layout, report, trap } = this.context;
    // It will have been decoded if this moment is run again.
    trap(chip.codeAddress);
    const where = hex(layout.symbols.spell(chip.codeAddress));
    report(
      step.opcode === ERASED
        ? `the CPU runs erased flash at ${where}`
        : `the CPU runs at ${where}, where this part has no flash`,
    );
  }

  follow(step: Step): void {
    this.state.isAstray = this.isEmptyAt(step);
  }

  private isEmptyAt(step: Step): boolean {
    const { memory } = this.context.chip;
    if (step.opcode !== ERASED) return step.opcode === 0 && memory.locateCode(step.pc) === HOLE;
    for (let offset = 1; offset < LEAST_ERASED_BYTES; offset++) if (step.byteAt(offset) !== ERASED) return false;
    return !memory.isSramCode(step.pc);
  }
}
