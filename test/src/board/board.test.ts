import fc from 'fast-check';
import { expect, it } from 'vitest';
import { makeChip } from '../../support/chip.js';

it('stimuli come by their times, and at one time in the order given, whenever they were planned', () => {
  const batches = fc.array(fc.array(fc.integer({ min: 1, max: 12 }), { maxLength: 8 }), { maxLength: 5 });
  fc.assert(
    fc.property(batches, (delaysOfBatches) => {
      const { board, scheduler } = makeChip();
      const [given, applied] = [[], []];
      board.analogListeners.push(() => applied.push({ at: scheduler.now, celsius: board.celsius }));
      for (const delays of delaysOfBatches) {
        for (const delay of delays) {
          const [at, celsius] = [scheduler.now + delay, given.length];
          given.push({ at, celsius });
          board.plan({ at, stimulus: { kind: 'temperature', celsius } });
        }
        scheduler.advanceTo(scheduler.now + 4);
      }
      scheduler.advanceTo(scheduler.now + 12);
      expect(applied).toEqual(given.toSorted((a, b) => a.at - b.at));
    }),
    { numRuns: 30 },
  );
});
