// The sites that grew hot together are translated together, into one module. It serves every chip that has the same
// bytes where it read them.

import { encodeModule } from '../../../protocol/wasm.js';
import { siteOf } from '../sites.js';
import type { GuestCode, Span } from './guest-code.js';
import { type Neighbours, translateEntrance, translateRegion } from './region.js';
import { translateTrace } from './traces/trace-code.js';
import type { Trace } from './traces/trace.js';

/** Jumps within a function are cheaper, but V8's time to compile one grows faster than its size. */
export const SITES_PER_REGION = 256;

export interface Plan {
  readonly sites: ReadonlySet<number>;
  /** Undefined if none were looked for. */
  readonly traces: readonly Trace[] | undefined;
  /** By another batch. */
  isTranslated(site: number): boolean;
}

/** Flash may have changed since the trace was recorded, or a breakpoint have come. */
function isStillTrue({ steps }: Trace, guest: GuestCode): boolean {
  return steps.every(({ site, word }) => guest.wordAt(siteOf(site)) === word);
}

export class Batch {
  /** The sites of each function. After those the module has the entrance, and then the traces. */
  readonly regions: number[][] = [];
  readonly sites: ReadonlySet<number>;
  /** How many of those were hot. The rest only begin or end a trace. */
  readonly hotSites: number;
  readonly isReprofiled: boolean;
  readonly hasTraces: boolean;
  readonly module: WebAssembly.Module;
  readonly size: number;
  /** How many chips have begun with it. */
  firstUses = 0;
  private readonly spans: readonly Span[];
  /** Firmware mostly keeps its settings above its code, so most writes to flash lie past this. */
  private readonly spansEnd: number;

  /** `key` stands for the part and the setting. */
  constructor(
    readonly key: string,
    plan: Plan,
    guest: GuestCode,
  ) {
    const traces = plan.traces?.filter((trace) => isStillTrue(trace, guest)) ?? [];
    [this.hotSites, this.isReprofiled, this.hasTraces] = [plan.sites.size, !!plan.traces, traces.length > 0];
    const sites = (this.sites = new Set([...plan.sites, ...traces.flatMap(({ steps, end }) => [steps[0].site, end])]));
    const sorted = [...sites].sort((a, b) => a - b);
    const perRegion = Math.ceil(sorted.length / Math.ceil(sorted.length / SITES_PER_REGION));
    while (sorted.length > 0) this.regions.push(sorted.splice(0, perRegion));
    const neighbours: Neighbours = {
      isEntry: (site) => sites.has(site) || plan.isTranslated(site),
      traces: new Map(
        traces.map((trace, index) => [trace.steps[0].site, { trace, place: this.regions.length + 1 + index }]),
      ),
    };
    const binary = encodeModule([
      ...this.regions.map((each) => translateRegion(guest, neighbours, each)),
      translateEntrance(guest, neighbours),
      ...traces.map(translateTrace),
    ]);
    this.spans = guest.spans;
    this.spansEnd = this.spans.reduce((end, { offset, bytes }) => Math.max(end, offset + bytes.length), 0);
    this.size = binary.length;
    this.module = new WebAssembly.Module(binary);
  }

  /** Whether flash is still as it was, between these offsets. */
  matches(flash: Uint8Array, start = 0, end = flash.length): boolean {
    if (start >= this.spansEnd) return true;
    return this.spans.every(
      ({ offset, bytes }) =>
        offset >= end || offset + bytes.length <= start || bytes.every((byte, index) => byte === flash[offset + index]),
    );
  }

  covers(pc: number): boolean {
    return this.spans.some((span) => pc >= span.pc && pc < span.pc + span.bytes.length);
  }
}
