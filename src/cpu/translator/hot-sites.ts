// The sites that the fast loop has sampled, and that are not translated yet.

import { ARENA, NO_BANK, SAMPLE_COUNT } from '../../core/arena.js';
import { siteOf } from '../sites.js';

const MAX_SITES = 0x1000;
/** The instructions from one site to the next, in compiled C. */
const USUAL_BLOCK = 8;

export class HotSites {
  readonly sites = new Set<number>();
  /** How often a site that was already hot has been sampled, since the chip's count of instructions stood at `since`. */
  private resamples = 0;
  private since = 0;

  /** `words` is the arena. */
  constructor(
    private readonly words: Int32Array,
    private readonly cpu: { readonly instructions: number },
  ) {}

  /** A site is sampled each time that the fast loop has landed on it so often. */
  get landings(): number {
    return this.words[ARENA.lastLanding >> 2] + 1;
  }

  set landings(count: number) {
    this.words[ARENA.lastLanding >> 2] = count - 1;
  }

  /** An estimate of theirs among the instructions to come. A first sample may have been counted up since the chip began. */
  get share(): number {
    const { instructions } = this.cpu;
    const rate = this.sites.size / (instructions + 1) + this.resamples / Math.max(instructions - this.since, 1);
    return Math.min(rate * this.landings * USUAL_BLOCK, 1);
  }

  takeSamples(): void {
    const { words, sites } = this;
    const samples = Math.min(words[ARENA.samplesTaken >> 2], SAMPLE_COUNT);
    words[ARENA.samplesTaken >> 2] = 0;
    for (let index = 0; index < samples; index++) {
      const site = words[(ARENA.samples >> 2) + index];
      if (sites.size === 0) [this.resamples, this.since] = [0, this.cpu.instructions];
      if (sites.has(site)) this.resamples++;
      else if (sites.size < MAX_SITES && siteOf(site).codeBank !== NO_BANK) sites.add(site);
    }
  }
}
