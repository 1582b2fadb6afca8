// The fast engines poll peripherals, write pins and switch the bank of XDATA without leaving. The bus step is the judge.

import fc from 'fast-check';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { createChip } from '../../../library/index.js';
import { PINS } from '../../../src/core/pins.js';
import { chipWith, EQUATES, makeChip, SFR, seconds } from '../../support/chip.js';
import { EAGER, expectSameState } from '../../support/engines.js';
import { assemble, scratchFolder } from '../../support/sdcc.js';

const TRANSLATOR = { engine: 'translator', tiering: EAGER };
const INTERPRETER = { engine: 'interpreter' };
const [byte, one] = [fc.nat(0xff), fc.constantFrom];
const named = (...names) => one(...names.map((name) => SFR[name]));
/** ADD A,R2; RL A; MOV R2,A: so that whatever was read shows at the end. */
const FOLD = [0x2a, 0x23, 0xfa];
/** ADD, ADDC, SUBB, ORL, ANL, XRL and MOV, to A. */
const read = (address) => fc.tuple(one(0x25, 0x35, 0x95, 0x45, 0x55, 0x65, 0xe5), address);

const T2_BYTES = named('T2M0', 'T2M0', 'T2M1', 'T2MOVF0', 'T2MOVF1', 'T2MOVF2');
const TIMER_2 = {
  // A period of 37 clocks, and RUN.
  setUp: [0x75, SFR.T2MSEL, 0x02, 0x75, SFR.T2M0, 37, 0x75, SFR.T2MSEL, 0, 0x75, SFR.T2CTRL, 0x09],
  instruction: fc.oneof(
    { weight: 12, arbitrary: read(T2_BYTES) },
    { weight: 2, arbitrary: fc.tuple(one(0x85), T2_BYTES, one(0x30, SFR.T2MSEL)) },
    { weight: 3, arbitrary: fc.tuple(one(0x75), named('T2MSEL'), one(0, 0, 0, 0x02, 0x20, 0x33)) },
    { weight: 1, arbitrary: fc.tuple(one(0x75), named('T2CTRL'), one(0x01, 0x09)) },
    { weight: 1, arbitrary: fc.tuple(one(0x75), T2_BYTES, fc.integer({ min: 20, max: 0xff })) },
  ),
};

const PORT = named('P0', 'P1', 'P2');
const PIN = fc.tuple(PORT, fc.nat(7)).map(([port, bit]) => port + bit);
const PORTS = {
  setUp: [0x75, SFR.P0DIR, 0x7f, 0x75, SFR.P1DIR, 0xff, 0x75, SFR.P2DIR, 0x07],
  instruction: fc.oneof(
    // CPL, CLR, SETB, MOV bit,C and MOV C,bit; then JBC over a NOP.
    { weight: 10, arbitrary: fc.tuple(one(0xb2, 0xb2, 0xc2, 0xd2, 0x92, 0xa2), PIN) },
    { weight: 1, arbitrary: fc.tuple(one(0x10), PIN, one(1), one(0)) },
    // INC, DEC, ORL, ANL, XRL and MOV, of a whole port.
    { weight: 4, arbitrary: fc.tuple(one(0x05, 0x15, 0x42, 0x52, 0x62, 0xf5), PORT) },
    { weight: 4, arbitrary: read(fc.oneof(PORT, named('P0IFG', 'P1IFG'))) },
    { weight: 1, arbitrary: fc.tuple(one(0x75), named('P0IFG', 'P1IFG', 'P1DIR', 'P1INP', 'P1IEN', 'PICTL'), byte) },
  ),
};

const XBANK = {
  setUp: [],
  instruction: fc.oneof(
    // By way of A, of a constant, of DATA and of an SFR. 8 is XMAP.
    fc.tuple(one(0x74), fc.nat(8), one(0xf5), named('MEMCTR')),
    fc.tuple(one(0x75), named('MEMCTR'), fc.nat(8)),
    fc.tuple(one(0x75), one(0x30, SFR.B), fc.nat(8), one(0x85), one(0x30, SFR.B), named('MEMCTR')),
    fc.tuple(one(0x90), fc.integer({ min: 0xa0, max: 0xbf }), byte, one(0xe0, 0x93)),
  ),
};

function chipRunning({ setUp }, instructions, options) {
  const chip = makeChip(options);
  const { memory } = chip;
  for (let bank = 0; bank < memory.flash.length >> 15; bank++)
    memory.program(bank * 0x8000 + 0x2000, new Uint8Array(0x2000).fill(bank));
  memory.program(0, [...setUp, ...instructions.flatMap((each) => [...each, ...FOLD]), 0x02, 0, setUp.length]);
  return chip;
}

const programs = ({ instruction }) => fc.array(instruction, { minLength: 8, maxLength: 30 });
const END = seconds(0.001);

it.each([
  ["Timer 2's latches", TIMER_2],
  ['the ports', PORTS],
  ['MEMCTR', XBANK],
])('every tier leaves the same whole state, in random loops over %s', (_, subject) => {
  fc.assert(
    fc.property(programs(subject), one('cc2530f256', 'cc2530f64', 'cc2530f32'), (instructions, part) => {
      const [stepped, ...fast] = [INTERPRETER, INTERPRETER, TRANSLATOR].map((engine) =>
        chipRunning(subject, instructions, { part, ...engine }),
      );
      while (stepped.cpu.reachInstruction(END)) stepped.cpu.executeInstruction();
      for (const chip of fast) {
        for (let slice = 1; slice <= 10; slice++) chip.cpu.run((END * slice) / 10);
        expectSameState(chip, stepped);
        expect(chip.warnings).toEqual(stepped.warnings);
      }
    }),
    { numRuns: 25 },
  );
});

it('firmware reads the same from its ports, whether or not something watches their pins', () => {
  fc.assert(
    fc.property(programs(PORTS), (instructions) => {
      const [unheard, watched] = [0, 1].map(() => chipRunning(PORTS, instructions, TRANSLATOR));
      for (const pin of PINS) watched.ports.watch(pin, () => undefined);
      for (const chip of [unheard, watched]) chip.cpu.run(END);
      expect(Buffer.from(unheard.memory.cells).toString('hex')).toBe(Buffer.from(watched.memory.cells).toString('hex'));
      expect(PINS.map((pin) => unheard.ports.level(pin))).toEqual(PINS.map((pin) => watched.ports.level(pin)));
    }),
    { numRuns: 40 },
  );
});

describe.each([
  ['translator', TRANSLATOR],
  ['interpreter', INTERPRETER],
])('the %s', (_, engine) => {
  const FLOW_CONTROL = 'mov P0SEL,#0x0c \n mov U0GCR,#11 \n mov U0UCR,#0x42 \n mov U0CSR,#0xc0 \n mov P0DIR,#0x20';

  it.each([
    ['toggles a pin', 'mov P1DIR,#1 \n again: cpl P1_0'],
    ['moves RTS while the host has nothing to send', `${FLOW_CONTROL} \n again: cpl P0_5`],
    ['switches the bank of XDATA', 'again: mov a,#2 \n mov MEMCTR,a \n mov MEMCTR,#0'],
    ['reads Timer 2', 'mov T2CTRL,#9 \n again: mov a,T2M0 \n xrl a,T2M1 \n add a,T2MOVF0'],
  ])('seldom needs the bus step while firmware %s', (_, loop) => {
    const chip = chipWith(`${loop} \n inc 0x30 \n sjmp again`, engine);
    const busStep = vi.spyOn(chip.cpu, 'executeInstruction');
    chip.runFor(0.01);
    expect(busStep.mock.calls.length).toBeLessThan(chip.cpu.state.instructions / 100);
  });

  it('asks Timer 2 only for the byte that latches the others', () => {
    const chip = chipWith('mov T2CTRL,#9 \n again: mov a,T2M0 \n mov a,T2MOVF0 \n mov a,T2MOVF2 \n sjmp again', engine);
    const reads = vi.spyOn(chip.registers, 'read');
    chip.runFor(0.01);
    expect(reads.mock.calls.length / chip.cpu.state.instructions).toBeCloseTo(1 / 4, 1);
  });

  it('lets the host wait for RTS again, once it has something to send', () => {
    const chip = chipWith(`${FLOW_CONTROL} \n again: clr P0_5 \n setb P0_5 \n inc 0x30 \n sjmp again`, engine);
    chip.runFor(0.001);
    while ((chip.read('P0') & 0x20) === 0) chip.cpu.executeInstruction();
    chip.usarts[0].receiveFromHost([0x5a]);
    expect(chip.read('U0CSR') & 1).toBe(0);
    chip.runFor(0.001);
    expect(chip.read('U0DBUF')).toBe(0x5a);
  });
});

it("a snapshot file's Timer 2 is read as it was, by a chip that has since latched another count", () => {
  // A count written to T2MOVF1 waits for T2MOVF2, so T2MOVF1 still reads as latched: 0.
  const source = `mov T2CTRL,#8 \n mov a,T2M0 \n mov T2MOVF1,#0x55 \n mov r0,#200 \n djnz r0,.
    mov a,T2MOVF1 \n mov 0x30,a \n mov a,T2M0 \n sjmp .`;
  const path = join(scratchFolder(), 'chip.snapshot');
  const chip = createChip(assemble(`${EQUATES}\n${source}`), { skipChecks: 'all' });
  chip.run('10us');
  chip.saveFile(path);
  chip.run('1ms');
  chip.restoreFile(path);
  chip.run('1ms');
  expect([...chip.readMemory('data', 0x30, 1)]).toEqual([0]);
});
