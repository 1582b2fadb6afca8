// The batches that one chip runs: their instances on its memory, and the entries in its table of sites.

import { ARENA, SITE_COUNT } from '../../core/arena.js';
import type { AccessBus } from '../fast-loop.js';
import type { Batch } from './batch.js';
import { entryOf } from './region.js';

/** When a chip has used this many, it drops them all and begins again. */
const MAX_FUNCTIONS = 512;

/** How translations and the fast loop reach each other and the bus. */
export interface Surroundings {
  /** It holds one function, which is set whenever there is an entry. */
  readonly entrances: WebAssembly.Table;
  readonly accessBus: AccessBus;
}

/** V8 keeps every instance alive for as long as the table that it imported. */
interface Linkage {
  readonly table: WebAssembly.Table;
  /** Where in the table each batch's functions begin. */
  readonly places: Map<Batch, number>;
  used: number;
}

export class Linker {
  /** By site number. */
  readonly entries: Int32Array;
  readonly active = new Set<Batch>();
  private linkage: Linkage | undefined;

  constructor(
    private readonly arena: WebAssembly.Memory,
    private readonly surroundings: Surroundings,
  ) {
    this.entries = new Int32Array(arena.buffer, ARENA.sites, SITE_COUNT);
  }

  /** A site that two batches have stays with the earlier. Dropping either leaves it to the interpreter, which is always safe. */
  activate(batch: Batch): void {
    const place = this.linkage?.places.get(batch) ?? this.link(batch);
    batch.regions.forEach((sites, index) =>
      sites.forEach((site, block) => {
        if (this.entries[site] >= 0) this.entries[site] = entryOf(place + index, block);
      }),
    );
    this.active.add(batch);
  }

  /** True if any was dropped. */
  drop(isStale: (batch: Batch) => boolean): boolean {
    const { size } = this.active;
    for (const batch of this.active) {
      if (!isStale(batch)) continue;
      for (const site of batch.sites) this.entries[site] = 0;
      this.active.delete(batch);
    }
    return this.active.size < size;
  }

  dropAll(): void {
    this.drop(() => true);
    this.linkage = undefined;
  }

  private link(batch: Batch): number {
    const { length } = batch.regions;
    if (this.linkage && this.linkage.used + length > MAX_FUNCTIONS) this.dropAll();
    this.linkage ??= {
      table: new WebAssembly.Table({ element: 'anyfunc', initial: MAX_FUNCTIONS }),
      places: new Map(),
      used: 0,
    };
    const { table, places, used } = this.linkage;
    const { entrances, accessBus } = this.surroundings;
    const { exports } = new WebAssembly.Instance(batch.module, {
      env: { memory: this.arena, table, call: accessBus },
    });
    for (let index = 0; index < length; index++) table.set(used + index, exports[index]);
    if (used === 0) entrances.set(0, exports[length]);
    places.set(batch, used);
    this.linkage.used += length;
    return used;
  }
}
