// Rebuilds the demo firmware, which is committed so that it runs without SDCC.

import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const FOLDER = 'examples/demo';

const scratch = mkdtempSync(join(tmpdir(), 'cc25emu-demo-'));
try {
  copyFileSync(join(FOLDER, 'blink.c'), join(scratch, 'blink.c'));
  execFileSync('sdcc', ['-mmcs51', '--model-large', '--debug', 'blink.c'], { cwd: scratch, stdio: 'inherit' });
  for (const name of ['blink.ihx', 'blink.cdb', 'blink.map', 'blink.rst']) {
    // The map says where the building machine keeps SDCC's libraries.
    writeFileSync(
      join(FOLDER, name),
      readFileSync(join(scratch, name), 'latin1').replace(/^\/\S*\/sdcc\//gm, ''),
      'latin1',
    );
  }
} finally {
  rmSync(scratch, { recursive: true });
}
