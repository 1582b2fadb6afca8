// Decides when one chip's hot sites are translated, and keeps the translations true to its flash and breakpoints.

import { ARENA, collectGarbage } from '../../core/arena.js';
import type { Memory } from '../../core/memory.js';
import type { CodeCache } from '../code-cache.js';
import { type EngineSetting, PLAIN_SETTING } from '../engine-setting.js';
import type { Inspector } from '../inspector.js';
import { Batch, SITES_PER_REGION } from './batch.js';
import { GuestCode } from './guest-code.js';
import { HotSites } from './hot-sites.js';
import { Linker, type Surroundings } from './linker.js';
import { share, sharedBatches } from './shared-batches.js';
import { TraceRecorder, type TraceWindow } from './traces/trace-recorder.js';
import type { Trace } from './traces/trace.js';

/** How long the translator waits: until that has cost about as much as the work would. */
export interface TieringThresholds {
  /** A site is hot once the interpreter has landed on it so often. */
  readonly landings: number;
  /** The first batch of a thread also waits for so many instructions, since V8 has yet to compile the translator. */
  readonly warmUp: number;
  /** So many instructions are interpreted before each batch, and so many more for each of its sites. */
  readonly perBatch: number;
  readonly perSite: number;
  /**
   * Batches split a loop among functions and keep what is no longer hot, which costs up to a third of the speed. So after
   * so many translated instructions, and then ever more rarely, all are dropped and a finer count finds what is hot now.
   */
  readonly firstReprofile: number;
  /** Re-profiling ends with recording traces. */
  readonly window: TraceWindow;
  /** That may evaluate one instruction for so many that will run before the next re-profiling. */
  readonly perTracedStep: number;
}

export const DEFAULT_TIERING: TieringThresholds = {
  landings: 0x400,
  warmUp: 12_000_000,
  perBatch: 1_000_000,
  perSite: 25_000,
  firstReprofile: 800_000_000,
  window: { length: 0x14000, leastVisits: 4 },
  perTracedStep: 80_000,
};

const MAX_REPROFILE_GAP = 16e9;
/** A run that is known to last long enough for re-profiling to pay waits so many times less for it. */
const KNOWN_END_DIVISOR = 8;
/** Z-Stack's main loop takes up to 60,000. A longer search leaves much garbage. */
const MAX_TRACED_STEPS = 80_000;
const REPROFILE_FINENESS = 8;
/** Chips that run one image share the cost of translating it, so up to so many of them wait that many times less. */
const MAX_SHARERS = 7;
/** A trace that misses brings re-profiling nearer by so many times its length. Past this share, the traces are stale. */
const [WEIGHT_OF_MISS, STALE_SHARE] = [32, 1 / 8];
/** A batch pays once it has run so many times the instructions that it waited for. V8's compiler takes its share. */
const PAYBACK = 4;

/** For all of its chips. */
const thread = { interpreted: 0, hasTranslated: false };

/** The CPU, as far as it is needed here. */
export interface TranslatedCpu {
  readonly state: { readonly pc: number; readonly instructions: number };
  readonly code: CodeCache;
  readonly inspectors: Set<Inspector>;
  readonly instructionsLeft: number;
}

export class Translator {
  readonly linker: Linker;
  private readonly words: Int32Array;
  private readonly hot: HotSites;
  private interpreted = 0;
  private readonly reprofile = { isOn: false, gap: 0, translated: 0, missed: 0 };
  /** Other chips that use it are taken to run the same image. */
  private firstBatch: Batch | undefined;
  private recorder: TraceRecorder | undefined;
  /** Their traces no longer fit this chip. */
  private readonly stale = new WeakSet<Batch>();
  /** The batches with traces that this chip has used, and has not yet found stale. */
  private readonly traced: Batch[] = [];
  private setting = PLAIN_SETTING;
  /** How many more instructions have run lately in another mode of the flash cache than in that of the translations. */
  private astray = 0;
  private isInOtherMode = false;
  /** The PCs at which a breakpoint has cost a batch, and how often. One that keeps coming back is translated around. */
  private readonly losses = new Map<number, number>();

  constructor(
    private readonly partName: string,
    private readonly memory: Memory,
    private readonly cpu: TranslatedCpu,
    private readonly tiering: TieringThresholds,
    surroundings: Surroundings,
  ) {
    this.linker = new Linker(memory.arena, surroundings);
    this.words = new Int32Array(memory.arena.buffer, 0, ARENA.views >> 2);
    this.hot = new HotSites(this.words, cpu.state);
    this.reprofile.gap = tiering.firstReprofile;
    this.setReprofile(false);
    memory.flashListeners.add((start, end) => this.linker.drop((batch) => !batch.matches(memory.flash, start, end)));
    cpu.code.trapListeners.add((pc) => {
      if (this.linker.drop((batch) => batch.covers(pc))) this.losses.set(pc, (this.losses.get(pc) ?? 0) + 1);
    });
  }

  /**
   * Translations are made for one setting. They outlast a short change of the cache's mode, as around a sleep or a write
   * to flash, but cannot be used meanwhile: then this is false.
   */
  follow(present: EngineSetting): boolean {
    const { setting, linker } = this;
    this.isInOtherMode = false;
    if (present === setting) return true;
    const { isBusObserved, isGuarded, isCounting, cacheMode } = present;
    const isSame =
      isBusObserved === setting.isBusObserved && isGuarded === setting.isGuarded && isCounting === setting.isCounting;
    this.isInOtherMode = cacheMode !== setting.cacheMode;
    if (isSame && this.isInOtherMode && linker.active.size > 0 && this.astray < this.tiering.perBatch) return false;
    this.setting = present;
    if (isSame && !this.isInOtherMode) return true;
    this.isInOtherMode = false;
    this.astray = 0;
    linker.dropAll();
    this.stopRecorder();
    return true;
  }

  /** The fast engines have run so many. */
  note(instructions: number): void {
    const translated = this.words[ARENA.translated >> 2];
    this.words[ARENA.translated >> 2] = 0;
    if (translated > 0) this.noteTranslated(translated);
    if (translated < instructions) this.noteInterpreted(instructions - translated);
  }

  private noteInterpreted(instructions: number): void {
    const { hot, tiering } = this;
    hot.takeSamples();
    if (this.isInOtherMode) this.astray += instructions;
    else this.interpreted += instructions;
    thread.interpreted += instructions;
    if (hot.sites.size === 0 || this.recorder || thread.interpreted < tiering.warmUp) return;
    const cost = tiering.perBatch + (tiering.perSite * hot.sites.size) / this.sharers;
    if (this.interpreted >= cost && (this.reprofile.isOn || this.willPay(cost))) this.translate();
  }

  private willPay(cost: number): boolean {
    const warmUp = thread.hasTranslated ? 0 : this.tiering.warmUp;
    return this.hot.share * this.cpu.instructionsLeft >= PAYBACK * cost + warmUp;
  }

  private noteTranslated(instructions: number): void {
    const { reprofile, words } = this;
    this.astray = Math.max(this.astray - instructions, 0);
    reprofile.translated += instructions;
    reprofile.missed += words[ARENA.missed >> 2];
    words[ARENA.missed >> 2] = 0;
    const waited = (reprofile.translated + WEIGHT_OF_MISS * reprofile.missed) * this.sharers;
    if (waited * KNOWN_END_DIVISOR < reprofile.gap) return;
    const isStale = reprofile.missed > STALE_SHARE * reprofile.translated;
    if (!isStale && this.linker.active.size < 2) return;
    const left = this.cpu.instructionsLeft * this.sharers;
    const isSureToPay = left < Infinity && left >= 2 * reprofile.gap;
    if (left < this.tiering.firstReprofile || (waited < reprofile.gap && !isSureToPay)) return;
    // Traces that it used before these are older still.
    if (isStale) for (const batch of this.traced.splice(0)) this.stale.add(batch);
    Object.assign(reprofile, { gap: Math.min(8 * reprofile.gap, MAX_REPROFILE_GAP), translated: 0, missed: 0 });
    this.linker.dropAll();
    this.hot.sites.clear();
    this.interpreted = 0;
    this.setReprofile(true);
  }

  private setReprofile(isOn: boolean): void {
    this.reprofile.isOn = isOn;
    this.hot.landings = Math.ceil(this.tiering.landings / (isOn ? REPROFILE_FINENESS : 1));
  }

  private get sharers(): number {
    return Math.min(this.firstBatch?.firstUses ?? 1, MAX_SHARERS);
  }

  private get key(): string {
    return this.partName + JSON.stringify(this.setting);
  }

  private get traps(): Set<number> {
    return new Set([...this.cpu.code.traps, ...[...this.losses].flatMap(([pc, count]) => (count > 1 ? pc : []))]);
  }

  private translate(): void {
    const { memory, setting, cpu } = this;
    const isReprofile = this.reprofile.isOn;
    this.interpreted = 0;
    this.setReprofile(false);
    // What is left may no longer be worth a batch of its own.
    if (this.adopt(isReprofile)) return;
    if (!isReprofile) return this.makeBatch(undefined);
    // A trace would have to count each of its instructions.
    if (setting.isCounting) return this.makeBatch([]);
    const guest = new GuestCode(memory, setting, this.traps);
    const budget = Math.min(this.reprofile.gap / this.tiering.perTracedStep, MAX_TRACED_STEPS);
    this.recorder = new TraceRecorder(memory, cpu.state, guest, this.tiering.window, budget, (traces) => {
      this.stopRecorder();
      // Chips that were switched on together look at the same time.
      if (!this.adopt(true)) this.makeBatch(traces);
      // The search leaves tens of megabytes, which V8 would let pile up.
      collectGarbage();
    });
    cpu.inspectors.add(this.recorder);
  }

  /** Takes the shared batches that have enough of the hot sites. False if there is none. */
  private adopt(isReprofile: boolean): boolean {
    const { memory, traps } = this;
    const hot = this.hot.sites;
    const wanted = hot.size;
    const wantsOneFunction = isReprofile && wanted <= SITES_PER_REGION;
    for (const batch of sharedBatches(this.key)) {
      if (this.stale.has(batch) || (isReprofile && !batch.isReprofiled)) continue;
      let common = 0;
      for (const site of hot) if (batch.sites.has(site)) common++;
      const isWanted = common >= (wantsOneFunction ? 0.8 * Math.max(wanted, batch.hotSites) : 0.25 * batch.hotSites);
      if (isWanted && batch.matches(memory.flash) && ![...traps].some((pc) => batch.covers(pc))) this.activate(batch);
    }
    return hot.size < wanted;
  }

  private stopRecorder(): void {
    if (this.recorder) this.cpu.inspectors.delete(this.recorder);
    this.recorder = undefined;
  }

  /** Only re-profiling gives `traces`. */
  private makeBatch(traces: readonly Trace[] | undefined): void {
    thread.hasTranslated = true;
    const plan = {
      sites: this.hot.sites,
      traces,
      isTranslated: (site: number): boolean => this.linker.entries[site] < 0,
    };
    this.activate(new Batch(this.key, plan, new GuestCode(this.memory, this.setting, this.traps)));
  }

  private activate(batch: Batch): void {
    this.linker.activate(batch);
    if (!this.firstBatch) (this.firstBatch = batch).firstUses++;
    if (batch.hasTraces && !this.traced.includes(batch)) this.traced.push(batch);
    for (const site of batch.sites) this.hot.sites.delete(site);
    share(batch);
  }
}
