// The translator against the interpreter, which the tests against s51 vouch for.

import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compileBanked } from '../../support/banked.js';
import { chipWith, makeChip, seconds } from '../../support/chip.js';
import { countTranslated, EAGER, expectSameState, programRandomRoutines } from '../../support/engines.js';
import { dice } from '../../support/random-code.js';
import { compile, fixtures, MODELS } from '../../support/sdcc.js';

const RUNS = { numRuns: Number(process.env.CC25EMU_FUZZ_RUNS ?? 5) };
const PARTS = fc.constantFrom('cc2530f256', 'cc2530f256', 'cc2530f64', 'cc2533f32');
const TRANSLATOR = { engine: 'translator', patience: EAGER };
const PATIENT = { engine: 'translator', patience: undefined };

function pairOf(options, prepare = () => undefined) {
  const pair = [TRANSLATOR, { engine: 'interpreter' }].map((engine) => makeChip({ ...options, ...engine }));
  pair.forEach(prepare);
  return pair;
}

/** `disturb` is given each chip in turn, with the same dice, between runs of random lengths. */
function compareOnRandomRoutines(disturb, afterwards = () => undefined) {
  let [translated, all] = [0, 0];
  fc.assert(
    fc.property(fc.nat(), PARTS, (seed, part) => {
      const pair = pairOf({ seed, part });
      const count = countTranslated(pair[0]);
      const dices = pair.map(() => dice(seed));
      const programs = pair.map((chip, index) => programRandomRoutines(chip, dices[index]));
      for (let round = 0; round < 8; round++) {
        const results = pair.map((chip, index) => {
          const random = dices[index];
          disturb(chip, random, programs[index], round);
          const until = chip.now + seconds(0.01) + random.below(1000);
          let stops = 0;
          for (; chip.cpu.run(until) === 'breakpoint'; stops++) chip.cpu.executeInstruction();
          return stops;
        });
        expect(results[0]).toBe(results[1]);
        expectSameState(...pair);
        for (const chip of pair) chip.cpu.state.pc = 0;
      }
      afterwards(...pair);
      translated += count();
      all += pair[0].cpu.state.instructions;
    }),
    RUNS,
  );
  expect(translated / all).toBeGreaterThan(0.2);
}

describe('random programs with interrupts, bank switches and code in SRAM leave the same whole state', () => {
  it('as they are', () => compareOnRandomRoutines(() => undefined));

  it('while their flash is rewritten', () =>
    compareOnRandomRoutines(({ memory }, { below }, { start, end, plain }) => {
      for (let change = 0; change < 4; change++) {
        const routine = below(2) ? start : below(memory.flash.length >> 15) << 15 || start;
        memory.program(routine + (below(end - start) & ~0x1e0), plain());
      }
    }));

  it('and stop as often, while breakpoints come and go', () =>
    compareOnRandomRoutines(({ cpu }, { below, pick }) => {
      for (let change = 0; change < 10; change++) {
        const address = pick([0x400, 0x600, 0xe00, 0x8000, 0x18200, 0x38e00]) + below(12);
        if (below(2)) cpu.code.addBreakpoint(address);
        else cpu.code.removeBreakpoint(address);
      }
    }));

  it('with the same counts, and the same accesses to guarded bytes', () =>
    compareOnRandomRoutines(
      (chip, { below, pick }, _, round) => {
        const { cpu, memory } = chip;
        cpu.counts.isOn = round > 1;
        if (round !== 3) return;
        const guarded = Array.from({ length: 30 }, () =>
          pick([below(memory.firstCell), memory.firstCell + 8 + below(0xf8), memory.firstCell + 0x1f0]),
        );
        const owner = cpu.guards.claim();
        for (const location of guarded) cpu.guards.set(owner, true, location);
        chip.seen = 0;
        cpu.inspectors.add({ onAccess: (location) => (chip.seen += Number(guarded.includes(location))) });
        // On the interpreter's side every instruction goes by the bus, so that the fast loop's guards are judged too.
        if (!cpu.engine.translator) cpu.inspectors.add({ seesEveryInstruction: true });
      },
      (translated, interpreted) => {
        expect(translated.seen).toBe(interpreted.seen);
        const [ours, theirs] = [translated, interpreted].map(({ cpu, memory }) =>
          cpu.counts.table.subarray(0, memory.flash.length),
        );
        expect(ours.findIndex((count, offset) => count !== theirs[offset])).toBe(-1);
      },
    ));
});

describe("SDCC's code leaves the same whole state", () => {
  const workload = (name, model) => () =>
    compile(fixtures(`workloads/${name}.c`, 'workloads/harness.h', 'workloads/platform.h'), [
      ...MODELS[model],
      '-DREPEAT=99',
    ]);
  it.each([
    ['arith', workload('arith', 'large')],
    ['sort', workload('sort', 'large --stack-auto')],
    ['state', workload('state', 'medium')],
    ['banked', () => compileBanked(MODELS.large)],
    ['rewriting its own flash', () => compile(fixtures('rewrite.c'))],
    ['mac', () => compile(fixtures('mac.c'))],
  ])('%s', (_, build) => {
    const pair = pairOf({ firmware: build() }, (chip) => chip.runFor(0.5));
    expectSameState(...pair);
    expect(pair[0].sent).toEqual(pair[1].sent);
  });
});

describe('translations', () => {
  const COUNTING =
    'again: inc 0x30 \n mov a,0x30 \n jnz again \n inc 0x31 \n cjne a,0x31,again \n inc 0x32 \n sjmp again';
  const batchesOf = (chip) => [...chip.cpu.engine.translator.active];

  it('are shared by chips with the same code, whatever else their flash holds', () => {
    const [first, second, other] = [COUNTING, COUNTING, COUNTING.replace('0x32', '0x33')].map((source) =>
      chipWith(source, PATIENT),
    );
    second.memory.program(0x4000, [1, 2, 3]);
    for (const chip of [first, second, other]) chip.runFor(0.3);
    expect(batchesOf(first)).toHaveLength(1);
    expect(batchesOf(second)[0]).toBe(batchesOf(first)[0]);
    expect(batchesOf(other)[0]).not.toBe(batchesOf(first)[0]);
  });

  it('are not made for a short run', () => {
    const chip = chipWith(COUNTING, PATIENT);
    chip.runFor(0.01);
    expect(batchesOf(chip)).toEqual([]);
  });

  it('stay bounded and right while code is rewritten without end', () => {
    const pair = pairOf({}, (chip) => {
      for (let round = 0; round < 700; round++) {
        chip.memory.program(0, [0x24, round & 0xff, 0x64, round >> 8, 0x80, 0xfa]);
        chip.cpu.state.pc = 0;
        for (let slice = 0; slice < 3; slice++) chip.runFor(0.00005);
      }
    });
    expectSameState(...pair);
    const { used } = pair[0].cpu.engine.translator.linkage;
    expect(used).toBeGreaterThan(0);
    expect(used).toBeLessThan(512);
  });
});
