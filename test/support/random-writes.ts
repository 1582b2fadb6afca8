import fc from 'fast-check';
import { expect } from 'vitest';
import { makeChip } from './chip.js';

/**
 * Writes random values to the named registers, with up to `maxClocks` between them. Halfway, a snapshot goes to a
 * second chip, which must then do just as the first.
 */
export function checkRandomWrites(names, maxClocks) {
  const write = fc.tuple(fc.constantFrom(...names), fc.oneof(fc.nat(3), fc.nat(255)), fc.nat(maxClocks));
  const writes = fc.array(write, { maxLength: 40, size: 'max' });
  const play = (chip, steps) =>
    steps.map(([name, value, clocks]) => {
      chip.write(name, value);
      chip.clocksPass(clocks);
      return names.map(chip.read);
    });
  const allButMemory = (chip) => ({ ...chip.save(), memory: undefined });
  const [chip, copy] = [makeChip(), makeChip()];
  const atPowerOn = chip.save();
  fc.assert(
    fc.property(writes, writes, (before, after) => {
      chip.restore(atPowerOn);
      play(chip, before);
      copy.restore(chip.save());
      expect(play(copy, after)).toEqual(play(chip, after));
      expect(allButMemory(copy)).toEqual(allButMemory(chip));
    }),
    { numRuns: 30, seed: 2530 },
  );
}
