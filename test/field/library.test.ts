import { createChip, testPowerCuts } from 'cc25emu';
import { expect, it } from 'vitest';
import { COORDINATORS } from './z-stack.js';

const { image } = COORDINATORS.homeByUart;
const [SYS_OSAL_NV_READ, SYS_OSAL_NV_WRITE] = [0x2108, 0x2109];
/** ZCD_NV_PANID, and an offset of 0. */
const PAN_ID = [0x83, 0x00, 0];

/** The data of the next frame of TI's monitor and test protocol. */
function nextFrame(port) {
  port.waitFor([0xfe]);
  const [length] = port.waitForBytes(1);
  return [...port.waitForBytes(length + 3).subarray(2, -1)];
}

function ask(port, command, data) {
  const body = [data.length, command >> 8, command & 0xff, ...data];
  port.write([0xfe, ...body, body.reduce((sum, byte) => sum ^ byte)]);
  return nextFrame(port);
}

it.skipIf(!image)("Z-Stack's store keeps the old PAN id or the new one through every power cut", () => {
  const chip = createChip(image, { skipChecks: 'all' });
  const write = (byte) => expect(ask(chip.uart0, SYS_OSAL_NV_WRITE, [...PAN_ID, 2, byte, byte])).toEqual([0]);
  const found = new Set();
  nextFrame(chip.uart0);
  write(1);
  testPowerCuts(chip, {
    scenario: () => write(2),
    verify() {
      nextFrame(chip.uart0);
      found.add(ask(chip.uart0, SYS_OSAL_NV_READ, PAN_ID).join());
    },
  });
  // Success, the length, and the bytes.
  expect([...found]).toEqual(['0,2,1,1', '0,2,2,2']);
});
