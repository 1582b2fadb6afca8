import { backtraceOf } from '../../debug/backtrace.js';
import type { Debugger } from '../../debug/debugger.js';
import type { Check, CheckContext } from './check.js';
import { FlashRewrite } from './flash-rewrite.js';
import { CHECK_NAMES, type CheckName } from './names.js';

const CHECKS: Readonly<Partial<Record<CheckName, new (context: CheckContext) => Check>>> = {
  'flash-rewrite': FlashRewrite,
};

/**
 * Turns checks on for good, before the chip has run. Each finding stops the debugger, with the reason `check`, and
 * `resume` goes on from there. The checks' state is saved and restored with the chip's.
 */
export function attachChecks(debug: Debugger, names: readonly CheckName[] = CHECK_NAMES): void {
  const { chip, symbols } = debug;
  for (const name of names) {
    const report: CheckContext['report'] = (message, earlier) =>
      debug.report({ check: name, message, backtrace: backtraceOf(chip), earlier });
    const Made = CHECKS[name];
    const check = Made && new Made({ chip, symbols, report });
    if (check?.state) chip.addDevice(check.state);
  }
}
