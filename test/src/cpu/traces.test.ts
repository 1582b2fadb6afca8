// Traces against the bus step and the interpreter, which the tests against s51 vouch for.

import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { encodeModule } from '../../../protocol/wasm.js';
import { ARENA } from '../../../src/core/arena.js';
import { CELL_COUNT } from '../../../src/core/register.js';
import { ACC, PSW } from '../../../src/cpu/core-registers.js';
import { IEN0 } from '../../../src/cpu/interrupt-controller.js';
import { presentSite } from '../../../src/cpu/sites.js';
import { evaluateTrace } from '../../../src/cpu/translator/traces/symbolic-evaluation.js';
import { MISSED, translateTrace } from '../../../src/cpu/translator/traces/trace-code.js';
import { TraceRecorder } from '../../../src/cpu/translator/traces/trace-recorder.js';
import { GuestCode } from '../../../src/cpu/translator/guest-code.js';
import { chipWith, load, makeChip } from '../../support/chip.js';
import { compilePolling, EAGER, expectSameState, POLLING, programRandomRoutines } from '../../support/engines.js';
import { dice } from '../../support/random-code.js';

const RUNS = { numRuns: Number(process.env.CC25EMU_FUZZ_RUNS ?? 4) };
const PLAIN = { isBusObserved: false, isGuarded: false, isCounting: false, cacheMode: 1 };
const FLAGS = PSW.CY.mask | PSW.AC.mask | PSW.OV.mask;

/** Runs a trace's function on the chip's memory, as a region would. False if it misses. */
function take(trace, { memory }) {
  const { cells, arena } = memory;
  const table = new WebAssembly.Table({ element: 'anyfunc', initial: 1 });
  trace.module ??= new WebAssembly.Module(encodeModule([translateTrace(trace)]));
  const { exports } = new WebAssembly.Instance(trace.module, { env: { memory: arena, table, call: () => 0 } });
  // As before a burst.
  new Uint8Array(arena.buffer)[ARENA.codeBank] = memory.codeBank;
  new Uint8Array(arena.buffer)[ARENA.quietBits + IEN0.cell] = IEN0.EA.mask;
  const psw = cells[PSW.cell];
  const packed = exports[0](cells[ACC.cell], psw >> 7, ((psw >> 2) & 0x10) | ((psw << 5) & 0x80));
  if (packed === MISSED) return false;
  const [carry, carries] = [(packed >> 8) & 1, packed >> 9];
  const overflow = ((carries >> 7) ^ (carries >> 8)) & 1;
  cells[ACC.cell] = packed;
  cells[PSW.cell] = (cells[PSW.cell] & ~FLAGS) | (carry << 7) | ((carries & 0x10) << 2) | (overflow << 2);
  return true;
}

it('a trace through random code, given other data, does just what its instructions do or changes nothing', () => {
  const outcomes = { hits: 0, misses: 0, steps: 0 };
  fc.assert(
    fc.property(fc.nat(), fc.constantFrom('cc2530f256', 'cc2533f32'), (seed, part) => {
      const chip = makeChip({ seed, part, engine: 'interpreter' });
      const { cpu, memory } = chip;
      const random = dice(seed, 4000);
      programRandomRoutines(chip, random);
      const bytes = new Uint8Array(memory.arena.buffer).subarray(ARENA.constantLine, ARENA.cells + CELL_COUNT);
      const image = () => Buffer.from(bytes);
      for (let round = 0; round < 120; round++) {
        if (round % 2 === 0) cpu.state.pc = 0;
        cpu.run(chip.now + 1 + random.below(3000));
        // No event may come while the bus step runs the same instructions, and no interrupt may wait for EA.
        for (const name of ['T3CTL', 'IEN1', 'IEN0']) chip.write(name, 0);
        const cacheMode = random.below(4);
        chip.write('FCTL', cacheMode << 2);
        const site = presentSite(memory, cpu.state.pc);
        const trace = evaluateTrace(
          memory,
          new GuestCode(memory, { ...PLAIN, cacheMode }, new Set()),
          site,
          1 + random.below(100),
        );
        const start = chip.save();
        for (let trial = 0; trial < 4 && trace.steps.length > 0; trial++) {
          chip.restore(start);
          for (let change = 0; change < 6 * trial; change++) {
            const cell = random.below(3) ? random.below(0x100) : random.pick([0, 1, 0x182, 0x183, 0x1e0, 0x1f0]);
            memory.cells[cell] = random.byte();
          }
          if (trial === 3) cpu.flashCache.reset();
          if (trial > 1) memory.cells[PSW.cell] ^= random.byte() & FLAGS;
          const before = image();
          const isHit = take(trace, chip);
          const after = image();
          outcomes[isHit ? 'hits' : 'misses']++;
          expect(isHit || (trial > 0 && after.equals(before))).toBe(true);
          if (!isHit) continue;
          outcomes.steps += trace.steps.length;
          bytes.set(before);
          const { cycles } = cpu.state;
          for (let step = 0; step < trace.steps.length; step++) cpu.executeInstruction();
          expect(after.findIndex((byte, index) => byte !== bytes[index])).toBe(-1);
          expect(presentSite(memory, cpu.state.pc)).toBe(trace.end);
          expect(cpu.state.cycles - cycles).toBe((trace.fuel.all + trace.steps.length) >> 16);
        }
        chip.restore(start);
      }
    }),
    RUNS,
  );
  expect(outcomes.misses).toBeGreaterThan(20);
  expect(outcomes.steps).toBeGreaterThan(2000);
});

it('a trace ends before its formulas grow too deep for the host to follow', () => {
  const { memory } = chipWith('.rept 2000 \n addc a,r2 \n .endm');
  const trace = evaluateTrace(memory, new GuestCode(memory, PLAIN, new Set()), 0, 2000);
  expect(trace.steps.length).toBeGreaterThan(16);
  expect(take(trace, { memory })).toBe(true);
});

/** How many instructions the recorder watches, and how many it evaluates. */
function workOfRecorder(source, budget) {
  const { memory, cpu } = chipWith(source, { engine: 'interpreter' });
  const guest = new GuestCode(memory, PLAIN, new Set());
  const evaluated = vi.spyOn(guest, 'wordAt');
  const onDone = vi.fn();
  const recorder = new TraceRecorder(memory, cpu.state, guest, { length: 5000, leastVisits: 4 }, budget, onDone);
  while (onDone.mock.calls.length === 0) {
    recorder.beforeInstruction();
    cpu.executeInstruction();
  }
  return { watched: cpu.state.instructions, evaluated: evaluated.mock.calls.length, traces: onDone.mock.calls[0][0] };
}

const DELAY_LOOP = 'again: \n .rept 32 \n nop \n .endm \n sjmp again';

it('a delay loop, which gives no trace, is not evaluated anew at each of its instructions', () => {
  const { evaluated, traces } = workOfRecorder(DELAY_LOOP, Infinity);
  expect(traces).toEqual([]);
  expect(evaluated).toBeGreaterThan(1000);
  expect(evaluated).toBeLessThan(5000);
});

it('the search for traces ends when its budget is spent', () => {
  const { watched, evaluated } = workOfRecorder(DELAY_LOOP, 500);
  expect(evaluated).toBeGreaterThan(0);
  expect(evaluated).toBeLessThanOrEqual(500);
  expect(watched).toBeLessThan(5100);
});

const TIERING = {
  ...EAGER,
  landings: 8,
  perBatch: 5000,
  firstReprofile: 50_000,
  window: { length: 8000, leastVisits: 3 },
};

function pollingPair(part) {
  const firmware = compilePolling(2048);
  // Chips of one part share their translations, and other tests run the same loop.
  const pair = [{ engine: 'translator', tiering: TIERING }, { engine: 'interpreter' }].map((engine) =>
    makeChip({ firmware, part, ...engine }),
  );
  const runFor = (time) => {
    const results = pair.map((chip) => chip.runFor(time));
    expectSameState(...pair);
    return results;
  };
  const withTraces = () => [...pair[0].cpu.engine.translator.linker.active].filter((batch) => batch.hasTraces);
  for (const chip of pair) chip.poke(POLLING.detour, [0]);
  for (let slice = 0; slice < 20; slice++) runFor(0.0001 + 0.001 * slice);
  expect(withTraces()).toHaveLength(1);
  return { pair, runFor, withTraces, addressOf: (name) => load(firmware).symbols.findCode(name)[0].address };
}

it('a main loop gets traces, and new ones once it has come to go another way', () => {
  const { pair, runFor, withTraces } = pollingPair('cc2530f128');
  const [first] = withTraces();
  for (const chip of pair) chip.poke(POLLING.detour, [1]);
  runFor(0.4);
  expect(withTraces()).toHaveLength(1);
  expect(withTraces()[0]).not.toBe(first);
});

it('a breakpoint within a trace stops the chip, and new code there runs', () => {
  const { pair, runFor, addressOf } = pollingPair('cc2531f128');
  const addTo = addressOf('add_to');
  for (const chip of pair) chip.cpu.code.addBreakpoint(addTo);
  expect(runFor(0.01)).toEqual(['breakpoint', 'breakpoint']);
  for (const chip of pair) chip.cpu.code.removeBreakpoint(addTo);
  runFor(0.1);
  const RET = 0x22;
  for (const chip of pair) chip.memory.program(addTo, [RET]);
  runFor(0.01);
});
