import { createChip, createNetwork } from 'cc25emu';
import { expect, it } from 'vitest';
import { pathOf } from '../support/field.js';
import { COORDINATORS, ROUTER } from './z-stack.js';

const ENGINES = ['translator', 'interpreter'];
const { image } = COORDINATORS.homeByUart;
/** Frames of TI's Monitor and Test protocol, with their check bytes. */
const STARTUP_FROM_APP = Buffer.from('fe022540000067', 'hex');
const STARTED_AS_COORDINATOR = Buffer.from('fe0145c0098d', 'hex');
const PERMIT_JOINING_EVERYWHERE = Buffer.from('fe0525360ffcfffe00e4', 'hex');
/** How ZDO_TC_DEV_IND begins, which tells of a device that has joined. */
const DEVICE_JOINED = Buffer.from('fe0c45ca', 'hex');

const hex = (bytes) => Buffer.from(bytes).toString('hex');

function formNetwork(engine) {
  const network = createNetwork();
  const coordinator = network.add('coordinator', image, { engine, skipChecks: 'all' });
  const router = network.add('router', ROUTER, { engine, skipChecks: 'all' });
  network.run('5s');
  coordinator.uart0.write(STARTUP_FROM_APP);
  coordinator.uart0.waitFor(STARTED_AS_COORDINATOR, { within: '20s' });
  coordinator.uart0.write(PERMIT_JOINING_EVERYWHERE);
  coordinator.uart0.waitFor(DEVICE_JOINED, { within: '60s' });
  network.run('5s');
  return {
    now: network.now,
    frames: network.air.frames.map(({ sender, type, start, end, channel, bytes }) => {
      return { sender, type, start, end, channel, bytes: hex(bytes) };
    }),
    chips: [coordinator, router].map((chip) => ({
      sent: hex(chip.uart0.bytes),
      ram: hex(chip.readMemory('xdata', 0, 0x2000)),
    })),
  };
}

it.skipIf(!image || !ROUTER)(
  'a router joins Z-Stack with the same frames, serial output and RAM on both engines',
  () => {
    const [translated, interpreted] = ENGINES.map(formNetwork);
    expect(translated.frames).toContainEqual(expect.objectContaining({ sender: 'router', type: 'data' }));
    expect(translated).toEqual(interpreted);
  },
);

/** Of the list, the matrix and the state machine: core_main.c's values for the 2K performance run. */
const KNOWN_CRCS = [0xe714, 0x1fd7, 0x8e3a];

for (const name of ['coremark-short', 'coremark-long']) {
  const firmware = pathOf(new RegExp(`${name}\\.ihx$`));
  it.skipIf(!firmware)(`${name} gives EEMBC's CRCs, at the same time on both engines`, () => {
    const [translated, interpreted] = ENGINES.map((engine) => {
      const chip = createChip(firmware, { engine, skipChecks: 'all' });
      chip.runTo('done', { within: '1000s' });
      const result = Buffer.from(chip.readMemory('xdata', 0x1e00, 10));
      const [list, matrix, state, final, errors] = [0, 2, 4, 6, 8].map((offset) => result.readUInt16LE(offset));
      return { crcs: [list, matrix, state], final, errors, now: chip.now };
    });
    expect(translated).toMatchObject({ crcs: KNOWN_CRCS, errors: 0 });
    expect(translated).toEqual(interpreted);
  });
}
