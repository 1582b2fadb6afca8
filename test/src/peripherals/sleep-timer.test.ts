import { expect, it } from 'vitest';
import { chipWith, makeChip } from '../../support/chip.js';

const count = (chip) => chip.read('ST0') | (chip.read('ST1') << 8) | (chip.read('ST2') << 16);
const hasFired = (chip) => (chip.read('IRCON') & 0x80) !== 0;
const sleepingChip = () => chipWith('mov PCON,#1');

function setCompare(chip, value) {
  chip.write('ST2', value >> 16);
  chip.write('ST1', (value >> 8) & 0xff);
  chip.write('ST0', value & 0xff);
}

it.each([
  ['the RC oscillator', 0xc9, 32753],
  ['the crystal', 0x49, 32768],
])('it counts from reset at the rate of %s', (_, command, hertz) => {
  const chip = sleepingChip();
  chip.write('CLKCONCMD', command);
  chip.runFor(1);
  expect(count(chip)).toBe(hertz);
});

it('reading ST0 latches ST1 and ST2, and peeking does not', () => {
  const chip = sleepingChip();
  chip.runFor(1);
  chip.read('ST0');
  chip.runFor(10);
  chip.peek('sfr', 0x95);
  expect([chip.read('ST2'), chip.read('ST1')]).toEqual([0x00, 32753 >> 8]);
});

it('the flag is set when the count reaches the compare value, which does not change the count', () => {
  const chip = sleepingChip();
  setCompare(chip, 0x012345);
  chip.runFor(2.27);
  while (!hasFired(chip)) chip.runFor(1e-5);
  expect(count(chip)).toBe(0x012345);
});

it('a compare value already passed is met only after the count wraps', () => {
  const chip = sleepingChip();
  chip.write('CLKCONCMD', 0x49);
  chip.runFor(2);
  setCompare(chip, 32768);
  chip.runFor(510.99);
  expect(hasFired(chip)).toBe(false);
  chip.runFor(0.02);
  expect(hasFired(chip)).toBe(true);
});

it('ST0 is ignored while STLOAD.LDRDY is 0', () => {
  const chip = makeChip();
  setCompare(chip, 100);
  expect(chip.read('STLOAD')).toBe(0);
  setCompare(chip, 10);
  chip.runFor(0.002);
  expect([chip.read('STLOAD'), hasFired(chip)]).toEqual([1, false]);
  chip.runFor(0.002);
  expect(hasFired(chip)).toBe(true);
});
