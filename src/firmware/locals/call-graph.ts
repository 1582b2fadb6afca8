import { type CodeReader, isCall, targetOf } from '../../cpu/decode.js';
import type { CFunction } from '../program.js';
import type { Symbols } from '../symbols.js';
import { controlFlow, type FlowNode } from './control-flow.js';

/** Who calls whom directly. Calls through pointers and into other banks are not in it. */
export class CallGraph {
  private readonly flows = new Map<CFunction, FlowNode[] | undefined>();
  private readonly reached = new Map<CFunction, Set<CFunction>>();

  constructor(
    private readonly symbols: Symbols,
    private readonly readCode: CodeReader,
  ) {}

  flowOf(fn: CFunction): FlowNode[] | undefined {
    if (!this.flows.has(fn)) this.flows.set(fn, controlFlow(fn.start, fn.end, this.readCode));
    return this.flows.get(fn);
  }

  /** One of the compiler's own helpers, such as `__gptrget`, that is known to return four bytes at most. */
  isNarrowHelper(address: number | undefined): boolean {
    return address !== undefined && /^__(?!sdcc_|.*longlong)/.test(this.symbols.labelAt(address)?.name ?? '');
  }

  private calleeAt(address: number | undefined): CFunction | undefined {
    const fn = address === undefined ? undefined : this.symbols.functionAt(address);
    return fn?.start === address ? fn : undefined;
  }

  leadsTo(address: number | undefined, goal: CFunction): boolean {
    const callee = this.calleeAt(address);
    return callee !== undefined && this.reachedFrom(callee).has(goal);
  }

  private reachedFrom(start: CFunction): Set<CFunction> {
    const known = this.reached.get(start);
    if (known) return known;
    const reached = new Set([start]);
    for (const fn of reached) {
      for (const { instruction } of this.flowOf(fn) ?? []) {
        const callee = isCall(instruction) ? this.calleeAt(targetOf(instruction)) : undefined;
        if (callee) reached.add(callee);
      }
    }
    this.reached.set(start, reached);
    return reached;
  }
}
