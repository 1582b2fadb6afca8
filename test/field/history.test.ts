import { expect, it } from 'vitest';
import { load, seconds } from '../support/chip.js';
import { travellers } from '../support/time-travel.js';
import { COORDINATORS } from './z-stack.js';

const { image } = COORDINATORS.homeByUart;
const SYS_PING = [0xfe, 0x00, 0x21, 0x01, 0x20];

it.skipIf(!image)('Z-Stack goes back past its set-up of flash and a host, and comes to the same state', () => {
  const rig = travellers(load(image));
  const sent = () => Buffer.from(rig.chip.sent[0].map(({ byte }) => byte)).toString('hex');
  while (sent() === '') rig.runFor(0.5);
  rig.line.receiveFromHost(SYS_PING);
  rig.runFor(0.1);
  const [state, end, output] = [rig.state(), rig.chip.now, sent()];
  expect(output).toContain('fe026101');

  for (let step = 0; step < 200; step++) rig.stepBack();
  expect(rig.chip.now).toBeGreaterThan(end - seconds(0.01));
  expect([rig.goBack().reason, rig.chip.now]).toEqual(['start of history', 0]);
  rig.runTo(end);
  expect([rig.state(), sent()]).toEqual([state, output]);
});
