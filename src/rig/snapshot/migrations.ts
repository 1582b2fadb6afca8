// Snapshot files of every earlier version must go on opening. test/library/snapshots.test.ts fails when what a file
// holds has changed; docs/architecture.md says what to do then.

import type { SnapshotDocument } from './document.js';

/** Each changes a document in place. The first takes version 1 to version 2, and so on. */
const MIGRATIONS: readonly ((document: SnapshotDocument) => void)[] = [];

export const SNAPSHOT_VERSION = MIGRATIONS.length + 1;

export function migrate(document: SnapshotDocument, version: number): SnapshotDocument {
  for (const migration of MIGRATIONS.slice(version - 1)) migration(document);
  return document;
}
