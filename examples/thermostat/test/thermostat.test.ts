// Tests the whole firmware from outside, as a bench with a voltage source and a terminal would.

import { type Chip, createChip } from 'cc25emu';
import 'cc25emu/vitest';
import { beforeEach, expect, test } from 'vitest';

let chip: Chip;

const setTemperature = (celsius: number) => chip.pin('P0.6').setVoltage(0.5 + celsius / 100);

beforeEach(() => {
  chip = createChip(new URL('../build/thermostat.ihx', import.meta.url));
  setTemperature(21);
  chip.uart0.waitFor('ready\n');
});

test('heats a cold room until it is warm', () => {
  setTemperature(15);
  expect(chip).toPrint('heater on\n', { within: '10ms' });
  expect(chip.pin('P1.0').level).toBe(1);

  setTemperature(23);
  expect(chip.pin('P1.0')).toReachLevel(0, { within: '10ms' });
});

test('follows a new target', () => {
  chip.run('10ms');
  expect(chip.read('control.is_heating')).toBeFalsy();

  chip.write('control.target', 250);
  expect(chip.pin('P1.0')).toReachLevel(1, { within: '10ms' });
});
