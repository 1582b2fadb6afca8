// Snapshot files of every earlier version must go on opening. test/library/snapshots.test.ts fails when what a file
// holds has changed; docs/architecture.md says what to do then.

import type { SnapshotDocument } from './document.js';

/** The USB controller's level becomes bit 18 among the others. The sleep timer and the board each gain a field. */
function toVersion2({ chips }: SnapshotDocument): void {
  for (const { units } of chips) {
    const interrupts = units.interrupts as { held: number; isHeldByUsb?: boolean };
    if (interrupts.isHeldByUsb) interrupts.held |= 1 << 18;
    delete interrupts.isHeldByUsb;
    Object.assign(units.sleepTimer, { freshAtEdge: 0 });
    Object.assign(units.board, { sorted: (units.board as { planned: unknown[] }).planned.length });
  }
}

/** Each changes a document in place. The first takes version 1 to version 2, and so on. */
const MIGRATIONS: readonly ((document: SnapshotDocument) => void)[] = [toVersion2];

export const SNAPSHOT_VERSION = MIGRATIONS.length + 1;

export function migrate(document: SnapshotDocument, version: number): SnapshotDocument {
  for (const migration of MIGRATIONS.slice(version - 1)) migration(document);
  return document;
}
