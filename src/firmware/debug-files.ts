import type { Cdb } from '../../protocol/sdcc/cdb.js';
import type { LinkerMap } from '../../protocol/sdcc/linker-map.js';
import type { Listing } from '../../protocol/sdcc/listing.js';

/** What SDCC left beside a firmware, parsed. */
export interface DebugFiles {
  readonly cdb?: Cdb;
  readonly map?: LinkerMap;
  readonly listings: readonly Listing[];
  /** By the name that line marks use. */
  readonly sources: ReadonlyMap<string, { readonly path: string; readonly text: string }>;
}
