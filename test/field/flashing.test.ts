import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { pathOf } from '../support/field.js';
import { cc25emu, PROGRAM } from '../support/processes.js';
import { scratchFolder, tool } from '../support/sdcc.js';

const image = pathOf(/CC2531ZNP-Prod\.hex$/);
const [ccloader, cclib, pins] = [/(^|\/)CCLoader$/, /cc_write_flash\.py$/, /(^|\/)cc_write$/].map(pathOf);
const python2 = process.env.CC25EMU_PYTHON2;
const OURS = `"${process.execPath}" "${PROGRAM}" flash`;
const TO_RAW = 'objcopy -I ihex -O binary --gap-fill 0xff --pad-to 0x40000';
const MINUTES = 60_000;

describe.skipIf(!image)("Z-Stack's coordinator, written and read back", () => {
  /** The script has image.hex and image.bin, and leaves back.bin. */
  async function roundTrip(script, flags = []) {
    const cwd = scratchFolder();
    tool('sh', ['-c', `cp "$1" image.hex && ${TO_RAW} image.hex image.bin`, 'sh', image], cwd);
    const probe = ['probe', '--chip', 'cc2531', '--flash', 'chip.bin', ...flags];
    const { code, stderr } = await cc25emu([...probe, '--', 'sh', '-ec', script], { cwd });
    const read = (name) => readFileSync(join(cwd, name));
    expect(code, stderr).toBe(0);
    expect(stderr).not.toContain('warning');
    expect(['chip.bin', 'back.bin'].map((name) => read(name).equals(read('image.bin')))).toEqual([true, true]);
  }

  it('by cc-tool', () => roundTrip('cc-tool -e -w image.hex -v; cc-tool -r back.bin'));

  it('by our flasher', () => roundTrip(`${OURS} image.hex --read back.bin`));

  // It cannot read.
  it.skipIf(!ccloader)('by CCLoader', () =>
    roundTrip(`"${ccloader}" ttyUSB0 image.bin 0; cc-tool -r back.bin`, ['--ccloader', 'pty:port']),
  );

  // It refuses the image's start address record and its blocks that are not whole words, so it gets a dense copy.
  it.skipIf(!cclib || !python2)('by CCLib', { timeout: 10 * MINUTES }, () =>
    roundTrip(
      `${OURS} image.hex --read dense.hex; ${OURS} --erase
      echo y | "${python2}" "${cclib}" -p port -e -i dense.hex
      "${python2}" "${cclib.replace(/write(?=_flash.py$)/, 'read')}" -p port -o back.hex; ${TO_RAW} back.hex back.bin`,
      ['--cclib', 'pty:port'],
    ),
  );

  it.skipIf(!pins)('by flash_cc2531', { timeout: 40 * MINUTES }, () =>
    roundTrip(`PATH="${pins.replace(/cc_write$/, '')}:$PATH"
      cc_erase -m 1; cc_write -m 1 image.hex; cc_read -m 1 back.hex; ${TO_RAW} back.hex back.bin`),
  );
});
