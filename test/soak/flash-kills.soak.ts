import { once } from 'node:events';
import { readdirSync, readFileSync, watch, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { load } from '../support/chip.js';
import { cc25emu, startEmulator } from '../support/processes.js';
import { compile, fixtures, scratchFolder } from '../support/sdcc.js';

const KILLS = 200;
const [FLASH_SIZE, TALLY_START, TALLY_END] = [0x40000, 0x1000, 0x7000];
const [FILE, DRAFT, LOCK] = ['chip.bin', '.chip.bin.new', '.chip.bin.lock'];

/** tally.c with the pages that it zeroes, so that each start erases them again. */
function makeFirmware() {
  const built = compile(fixtures('tally.c'));
  const [path, bytes] = [join(dirname(built), 'whole.bin'), Buffer.alloc(TALLY_END, 0xff)];
  for (const segment of load(built).image.segments()) bytes.set(segment.bytes, segment.offset);
  writeFileSync(path, bytes);
  return { path, bytes };
}

it(`${KILLS} kills during flash writes tear no file, and leave nothing in the way`, async () => {
  const [firmware, folder] = [makeFirmware(), scratchFolder()];
  const path = join(folder, FILE);
  const count = { inMidSave: 0, tallies: new Set() };
  for (let kill = 0; kill < KILLS; kill++) {
    // It announces its port once it has the lock that the last one died with.
    const emulator = startEmulator(['run', firmware.path, '--flash', path, '--debug-port', '0']);
    await emulator.portOf('debug-port');
    await setTimeout((kill * 37) % 400);
    // A save takes little of the time, so three kills in four wait for one to begin.
    const watcher = watch(folder);
    if (kill % 4 !== 0) await Promise.race([once(watcher, 'change'), setTimeout(5000)]);
    emulator.child.kill('SIGKILL');
    watcher.close();
    expect((await emulator.exited).code).toBe('SIGKILL');

    const flash = readFileSync(path);
    const tally = flash.indexOf(0xff, TALLY_START) - TALLY_START;
    const whole = Buffer.alloc(FLASH_SIZE, 0xff).fill(firmware.bytes, 0, TALLY_END);
    expect([tally % 4, flash.equals(whole.fill(0, TALLY_START, TALLY_START + tally))]).toEqual([0, true]);
    const names = readdirSync(folder);
    expect([FILE, DRAFT, LOCK]).toEqual(expect.arrayContaining(names));
    count.inMidSave += Number(names.includes(DRAFT));
    count.tallies.add(tally);
  }
  process.stderr.write(`${count.inMidSave} kills cut a save short; the file had ${count.tallies.size} states\n`);
  expect(Math.min(count.inMidSave, count.tallies.size)).toBeGreaterThan(0);

  const { code, stderr } = await cc25emu(['run', '--flash', path, '--for', '0s']);
  expect([code, stderr, readdirSync(folder)]).toEqual([0, '', [FILE]]);
});
