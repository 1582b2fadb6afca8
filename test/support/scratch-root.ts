import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** One folder for all that a test run writes, removed at its end. */
export default function setUp() {
  const root = mkdtempSync(join(tmpdir(), 'cc25emu-test-'));
  process.env.CC25EMU_SCRATCH = root;
  process.env.XDG_CACHE_HOME = join(root, 'cache');
  // Node would read that file at each of a thousand starts. Only npm needs it.
  process.env.CC25EMU_CA_CERTS = process.env.NODE_EXTRA_CA_CERTS ?? '';
  delete process.env.NODE_EXTRA_CA_CERTS;
  return () => rmSync(root, { recursive: true, force: true });
}
