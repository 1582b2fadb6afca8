import { createChip, FirmwareError } from 'cc25emu';
import fc from 'fast-check';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { InputError } from '../../protocol/common/input-error.js';
import { SNAPSHOT_VERSION } from '../../src/sim/snapshot/migrations.js';
import { BLINK } from '../support/library.js';
import { scratchFolder } from '../support/sdcc.js';
import { sampleNetwork, samplePath } from '../support/snapshot-sample.js';
import { fuzz, mutatedBytes, mutatedData } from './harness.js';

const path = join(scratchFolder(), 'snapshot');
const HEADER = `cc25emu snapshot ${SNAPSHOT_VERSION}\n`;
const unpacked = (bytes) => JSON.parse(gunzipSync(bytes.subarray(HEADER.length)));
const packed = (json) => Buffer.concat([Buffer.from(HEADER), gzipSync(json, { level: 1 })]);

/** Each round starts from the same state, so that a failure needs only its own input. */
const starts = new Map();

function restoreAndRun(simulation, chip, bytes) {
  if (!starts.has(simulation)) starts.set(simulation, simulation.save());
  simulation.restore(starts.get(simulation));
  writeFileSync(path, bytes);
  try {
    simulation.restoreFile(path);
  } catch (error) {
    // The library's bundle has a class of its own.
    throw error.message.startsWith(`${path}: `) ? new InputError(error.message) : error;
  }
  try {
    if (chip.now < 3600) simulation.run('2ms');
  } catch (error) {
    // A check may well find fault with firmware whose registers have been changed.
    if (!(error instanceof FirmwareError)) throw error;
  }
  return [chip.backtrace, chip.uart0.text];
}

const chip = createChip(BLINK);
chip.uart0.waitFor('bl');
chip.saveFile(path);
const ofChip = readFileSync(path);
const { network, blink } = sampleNetwork();

fuzz('a damaged snapshot', mutatedBytes([ofChip]), (bytes) => restoreAndRun(chip, chip, bytes), { runs: 50 });

/** Most edits go to the units, which have most of the values. The checksum is made right. */
function withWrongValues(bytes) {
  const document = unpacked(bytes);
  const [, ...chips] = document.chips;
  const inUnits = (index) =>
    mutatedData([chips[index].units]).map((units) => ({
      ...document,
      chips: document.chips.with(index + 1, { ...chips[index], units }),
    }));
  return fc
    .oneof(mutatedData([document]), ...chips.map((_, index) => inUnits(index)))
    .map((changed) => packed(JSON.stringify(changed)));
}

fuzz("wrong values in a chip's snapshot", withWrongValues(ofChip), (bytes) => restoreAndRun(chip, chip, bytes), {
  runs: 25,
});
fuzz(
  "wrong values in a network's snapshot",
  withWrongValues(readFileSync(samplePath(SNAPSHOT_VERSION))),
  (bytes) => restoreAndRun(network, blink, bytes),
  { runs: 25 },
);

it.each([
  [/"pc":\d+/, '"pc":0.5', 'cpu.pc": expected a whole number from 0 to 65535'],
  [/"9f":\d+/, '"9f":200', 'registers.9f": expected a whole number from 0 to 7'],
  [/"due":\d+/, '"due":-9e15', /events.*due": expected a number from/],
  [/"idle":(\w+),"mode":\d/, '"idle":$1,"mode":7', 'power.mode": expected a whole number from 0 to 3'],
  [/"granted":-1/, '"granted":5', 'dma.granted": expected a whole number from -1 to 4'],
  [/"channels":\[.*?\}\]/, '"channels":["array"]', '"chips.0.units.dma.channels": expected 5 items'],
  [/^/, '[],'.repeat(9_000_000), 'larger than the limit'],
])('a snapshot with a wrong %s is refused', (good, bad, cause) => {
  writeFileSync(path, packed(JSON.stringify(unpacked(ofChip)).replace(good, bad)));
  expect(() => createChip(BLINK).restoreFile(path)).toThrow(cause);
});
