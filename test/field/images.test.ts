import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { load } from '../support/chip.js';
import { folder, matching, unexpected } from '../support/field.js';
import { cc25emu } from '../support/processes.js';
import { scratchFolder, tool } from '../support/sdcc.js';

describe.skipIf(!folder)('firmware from the field', () => {
  it('is in the folder', () => {
    expect(matching(/\.(hex|ihx|bin)$/).length).toBeGreaterThan(0);
  });

  it.each(matching(/\.hex$/))('%s loads as objcopy reads it, and runs with no false warning', async (name) => {
    const raw = join(scratchFolder(), 'raw');
    tool('objcopy', ['-I', 'ihex', '-O', 'binary', '--gap-fill', '0xff', join(folder, name), raw]);
    const { image } = load(join(folder, name));
    expect(readFileSync(raw).every((byte, offset) => byte === image.byteAt(offset))).toBe(true);
    const chip = /cc2531/i.test(name) ? 'cc2531' : 'cc2530';
    const { stderr, code } = await cc25emu(['run', join(folder, name), '--chip', chip, '--for', '2s']);
    expect([unexpected(stderr.split('\n')), code]).toEqual([[], 0]);
  });

  it.each(matching(/ZNP.*\.bin$/))("Z-Stack's %s is placed after the boot loader", (name) => {
    const { image } = load(join(folder, name));
    expect(readFileSync(join(folder, name)).every((byte, offset) => byte === image.byteAt(0x2000 + offset))).toBe(true);
  });

  it.each(matching(/\.zip$/))('%s is refused as an archive', (name) => {
    expect(() => load(join(folder, name))).toThrow('zip archive');
  });
});
