// The translator against the interpreter, which the tests against s51 vouch for.

import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { findPart } from '../../../src/soc/parts.js';
import { Network } from '../../../src/sim/network.js';
import { recordAir } from '../../../src/air/recorder.js';
import { compileBanked } from '../../support/banked.js';
import { chipWith, makeChip, seconds } from '../../support/chip.js';
import { DEFAULT_TIERING } from '../../../src/cpu/translator/translator.js';
import { countTranslated, EAGER, expectSameState, programRandomRoutines } from '../../support/engines.js';
import { dice } from '../../support/random-code.js';
import { compile, fixtures, MODELS } from '../../support/sdcc.js';

const RUNS = { numRuns: Number(process.env.CC25EMU_FUZZ_RUNS ?? 2) };
const PARTS = fc.constantFrom('cc2530f256', 'cc2530f256', 'cc2530f64', 'cc2533f32');
const TRANSLATOR = { engine: 'translator', tiering: EAGER };
/** As it is once this thread has translated something, which depends on the other tests. */
const DEFAULT_TRANSLATOR = { engine: 'translator', tiering: { ...DEFAULT_TIERING, warmUp: 0 } };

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
      const dices = pair.map(() => dice(seed, 4000));
      const programs = pair.map((chip, index) => programRandomRoutines(chip, dices[index]));
      for (let round = 0; round < 6; round++) {
        const results = pair.map((chip, index) => {
          const random = dices[index];
          disturb(chip, random, programs[index], round);
          const until = chip.now + seconds(0.003) + random.below(1000);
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
  expect(translated / all).toBeGreaterThan(0.1);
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

  it('while snapshots take them back to other flash, and a trace comes and goes', () =>
    compareOnRandomRoutines(
      (chip, _, { start, plain }, round) => {
        if (round === 1) chip.saved = chip.save();
        if (round === 2) for (let at = start; at < start + 0x1000; at += 0x200) chip.memory.program(at, plain());
        if (round === 3) chip.restore(chip.saved);
        chip.traced ??= 0;
        // As in a trace, the CPU's own registers are left out: only the bus step would show them.
        const observe = (cell, _access, value) => {
          if (chip.registers.peripheralOf(cell) !== 'cpu') chip.traced += cell + value;
        };
        chip.registers.observer = round === 4 ? observe : undefined;
      },
      (translated, interpreted) => expect(translated.traced).toBe(interpreted.traced),
    ));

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

/** What random code seldom or never does. Each is the body of a loop, in which 0x7f counts and 0x7e sums up A. */
const SUM = 'add a,0x7e \n rl a \n mov 0x7e,a';
const CORNERS = {
  'a byte is written through a pointer between two direct uses': `
    mov a,0x7f \n anl a,#0x3f \n mov r0,a \n mov 0x08,#1 \n mov 0x3f,#2 \n mov r7,#3 \n mov @r0,0x7f
    mov a,0x08 \n add a,0x3f \n add a,r7`,
  'a byte is written by a push between two direct uses': `
    mov 0x41,#1 \n mov sp,0x7d \n push 0x7f \n mov a,0x41 \n mov 0x7d,#0x40`,
  'a byte of XDATA is written through two pointers': `
    mov dptr,#0x105 \n movx a,@dptr \n mov MPAGE,#1 \n mov r0,0x7f \n anl 0,#7 \n inc a \n movx @r0,a \n movx a,@dptr`,
  'DATA is read and written through the top of XDATA': `
    mov 0x30,0x7f \n mov dptr,#TOP+0x30 \n movx a,@dptr \n inc a \n movx @dptr,a \n add a,0x30
    mov dph,#TOP>>8 \n mov dpl,0x7f \n anl dpl,#0x31 \n movx @dptr,a \n add a,0x30 \n add a,r1`,
  'more bytes go round a loop than it keeps in locals, and change places': `
    mov r7,#9 \n turn: xch a,r1 \n xch a,r2 \n xch a,b \n xch a,dpl \n mov 0x30,r3 \n mov r3,4 \n mov r4,0x30
    inc r5 \n addc a,r5 \n djnz r7,turn`,
  'a loop writes its own bytes through a pointer': `
    mov r0,#0x2c \n turn: inc 0x30 \n mov a,0x30 \n add a,0x7f \n mov @r0,a \n inc r0 \n cjne r0,#0x34,turn \n mov a,0x30`,
  'DPTR is put together from bytes that have lived long': `
    mov dpl,0x7f \n mov dph,0x7e \n inc dptr \n mov r2,dpl \n mov r3,dph \n mov dptr,#0 \n mov a,0x7f \n add a,0x7e \n rlc a
    mov b,0x7e \n mul ab \n mov dpl,r2 \n mov dph,r3 \n inc dptr \n add a,dpl \n add a,dph`,
  'B is set just before a division, at times by zero': `
    mov a,0x7f \n anl a,#3 \n mov b,a \n mov dpl,a \n mov a,0x7e \n div ab \n add a,b \n da a \n add a,psw`,
  'the stack wraps, and a pointer reaches the top of DATA': `
    mov a,0x7f \n orl a,#0xf8 \n mov sp,a \n mov r0,a \n mov @r0,a \n acall leaf \n push acc \n pop b`,
  'many calls end at once': `
    mov sp,#0x40 \n mov a,0x7f \n anl a,#7 \n inc a \n mov r7,a \n acall deeper \n ajmp out
    deeper: djnz r7,call \n mov sp,#0x42 \n ret \n call: acall deeper \n out:`,
  'delays are of every length': `
    mov r2,0x7f \n djnz r2,. \n mov 0x30,0x7e \n slow: nop \n nop \n djnz 0x30,slow \n mov b,#5 \n djnz b,. \n mov a,ST0`,
  'timers are read from within a translation, and latch their high bytes': `
    mov T1CTL,#1 \n mov T2CTRL,#1 \n turn: mov r2,T1CNTH \n mov r3,T1CNTL \n mov a,T1CNTH \n xrl a,r2 \n add a,r3
    push T2M0 \n mov r4,T2M1 \n pop b \n add a,b \n add a,r4 \n add a,0x30 \n mov 0x30,a \n djnz r7,turn`,
  'a block is longer than the longest': `.rept 230 \n inc 0x30 \n addc a,0x30 \n .endm`,
  'code runs over the ends of the banks': `
    mov a,0x7f \n anl a,#7 \n orl a,#1 \n mov FMAP,a \n lcall 0x7ffa \n lcall 0xfffa`,
  'a table is read while FMAP and XMAP change': `
    mov FMAP,0x7f \n mov a,0x7e \n anl a,#0x0f \n mov MEMCTR,a \n mov dptr,#0xfffb \n mov a,0x7f \n anl a,#7 \n movc a,@a+dptr
    mov r2,a \n inc FMAP \n clr a \n movc a,@a+dptr \n add a,r2 \n mov r2,a \n movx a,@dptr \n add a,r2`,
};

describe('the whole state is the same after runs of any length', () => {
  it.each([
    ...Object.keys(CORNERS).map((name) => ['cc2530f256', name]),
    ...Object.keys(CORNERS)
      .filter((name) => /top of XDATA|FMAP/.test(name))
      .map((name) => ['cc2533f32', name]),
  ])('on a %s where %s', (part, name) => {
    const top = findPart(part).sramSize - 0x100;
    // Code that runs off the end of CODE comes to address 0 with C set, and returns.
    const source = `TOP = ${top} \n jnc start \n ret \n start: mov sp,#0x60 \n mov 0x7d,#0x40 \n sjmp again \n leaf: ret
      again: ${CORNERS[name]} \n ${SUM} \n inc 0x7f \n ljmp again`;
    const pair = [TRANSLATOR, { engine: 'interpreter' }].map((engine) => chipWith(source, { part, ...engine }));
    for (const { memory } of pair) {
      for (let bank = 0; bank < memory.flash.length >> 15; bank++) {
        // INC, ADD, INC and SETB C. The common area ends in an ADD whose operand is in whichever bank follows.
        memory.program(bank * 0x8000 + 0x7ffa, [0x04, 0x24, bank, 0x04, 0xd3, bank ? 0x04 : 0x24]);
        if (bank > 0) memory.program(bank * 0x8000, [bank, 0x22]);
      }
    }
    const count = countTranslated(pair[0]);
    for (let slice = 0; slice < 120; slice++) {
      for (const chip of pair) chip.cpu.run(chip.now + (slice % 3 ? slice : 1000 + slice) * chip.clocks.cyclePeriod);
      expect(pair[0].cpu.state).toEqual(pair[1].cpu.state);
    }
    expectSameState(...pair);
    expect(count()).toBeGreaterThan(2000);
  });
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
    ['banked', () => compileBanked(MODELS.large)],
    ['rewriting its own flash', () => compile(fixtures('rewrite.c'))],
  ])('%s', (_, build) => {
    const pair = pairOf({ firmware: build() }, (chip) => chip.runFor(0.1));
    expectSameState(...pair);
    expect(pair[0].sent).toEqual(pair[1].sent);
  });
});

it('nodes that run a MAC give the same capture, byte for byte, and keep the same state', () => {
  const firmware = compile(fixtures('mac.c'), [...MODELS.large, '-DPERIOD=512']);
  const [translated, interpreted] = [TRANSLATOR, { engine: 'interpreter' }].map((engine) => {
    const network = new Network(1);
    const chips = [1, 2, 3].map((seed) => makeChip({ firmware, seed, ...engine }));
    for (const chip of chips) network.add(chip);
    const blocks = [];
    recordAir(network.air, (bytes) => blocks.push(bytes), ['a', 'b', 'c']);
    const count = engine === TRANSLATOR && countTranslated(chips[0]);
    network.advance(seconds(0.3));
    return { chips, blocks, count };
  });
  expect(translated.blocks.length).toBeGreaterThan(50);
  expect(Buffer.concat(translated.blocks).toString('hex')).toBe(Buffer.concat(interpreted.blocks).toString('hex'));
  translated.chips.forEach((chip, index) => expectSameState(chip, interpreted.chips[index]));
  expect(translated.count() / translated.chips[0].cpu.state.instructions).toBeGreaterThan(0.3);
});

describe('translations', () => {
  const COUNTING =
    'again: inc 0x30 \n mov a,0x30 \n jnz again \n inc 0x31 \n cjne a,0x31,again \n inc 0x32 \n sjmp again';
  const batchesOf = (chip) => [...chip.cpu.engine.translator.linker.active];

  it('are shared by chips with the same code, whatever else their flash holds', () => {
    const [first, second, other] = [COUNTING, COUNTING, COUNTING.replace('0x32', '0x33')].map((source) =>
      chipWith(source, DEFAULT_TRANSLATOR),
    );
    second.memory.program(0x4000, [1, 2, 3]);
    for (const chip of [first, second, other]) chip.runFor(0.3);
    expect(batchesOf(first)).toHaveLength(1);
    expect(batchesOf(second)[0]).toBe(batchesOf(first)[0]);
    expect(batchesOf(other)[0]).not.toBe(batchesOf(first)[0]);
  });

  it('leave a breakpoint that keeps coming back to the interpreter, which stops there every time', () => {
    const pair = [TRANSLATOR, { engine: 'interpreter' }].map((engine) => chipWith(COUNTING, engine));
    for (let round = 0; round < 4; round++) {
      for (const chip of pair) {
        chip.runFor(0.002);
        chip.cpu.code.addBreakpoint(6);
        expect([chip.runFor(0.002), chip.cpu.state.pc]).toEqual(['breakpoint', 6]);
        chip.cpu.code.removeBreakpoint(6);
      }
      expectSameState(...pair);
    }
  });

  it('are not made for a short run', () => {
    const chip = chipWith(COUNTING, DEFAULT_TRANSLATOR);
    chip.runFor(0.01);
    expect(batchesOf(chip)).toEqual([]);
  });

  it('stay bounded and right while code is rewritten without end', () => {
    const pair = pairOf({}, (chip) => {
      for (let round = 0; round < 560; round++) {
        chip.memory.program(0, [0x24, round & 0xff, 0x64, round >> 8, 0x80, 0xfa]);
        chip.cpu.state.pc = 0;
        for (let slice = 0; slice < 3; slice++) chip.runFor(0.00005);
      }
    });
    expectSameState(...pair);
    const { used } = pair[0].cpu.engine.translator.linker.linkage;
    expect(used).toBeGreaterThan(0);
    expect(used).toBeLessThan(512);
  });
});

it('translates nothing so near the end of a run that it could not pay', () => {
  const batchesIfEndingAt = (end) => {
    const chip = chipWith(
      'again: inc 0x30 \n mov a,0x30 \n add a,0x31 \n mov 0x31,a \n sjmp again',
      DEFAULT_TRANSLATOR,
    );
    chip.cpu.endsAt = seconds(end);
    // Some 1.5 million instructions, of the million that a first batch waits for.
    chip.runFor(0.35);
    return chip.cpu.engine.translator.linker.active.size;
  };
  expect([0.35, 10].map(batchesIfEndingAt)).toEqual([0, 1]);
});

it('translates nothing that has too small a share of the time left', () => {
  const batchesIfEndingAt = (end) => {
    // Only the leaf grows hot, and it is a thousandth of each pass.
    const pass = `${'sjmp .+2 \n'.repeat(4000)} ${'lcall leaf \n'.repeat(4)}`;
    const chip = chipWith(`again: ${pass} inc 0x30 \n ljmp again \n leaf: ret`, DEFAULT_TRANSLATOR);
    chip.cpu.endsAt = seconds(end);
    chip.runFor(0.6);
    return chip.cpu.engine.translator.linker.active.size;
  };
  expect([10, Infinity].map(batchesIfEndingAt)).toEqual([0, 1]);
});
