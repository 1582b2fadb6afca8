import { describe, expect, it } from 'vitest';
import { makeChip, seconds } from '../../support/chip.js';
import { dice, randomInstruction, randomMachineCode, SHARED_SFRS, XDATA_SIZE } from '../../support/random-code.js';
import { s51, setMemory, showMemory } from '../../support/s51.js';
import { SEED } from '../../support/set-up.js';

const STATES_PER_OPCODE = 16;
const [P2, MPAGE, DPH, PSW, ACC, B] = [0xa0, 0x93, 0x83, 0xd0, 0xe0, 0xf0];
const DIV = 0x84;

/** The two ways that our CPU runs an instruction. */
const ENGINES = {
  'fast loop': (chip) => chip.cpu.run(chip.now + 1),
  'bus step': (chip) => chip.cpu.executeInstruction(),
};

function randomState(random) {
  const sfrs = new Map(SHARED_SFRS.map((address) => [address, random.byte()]));
  return { data: random.bytes(256), sfrs, page: random.below(XDATA_SIZE >> 8) };
}

function commandsFor({ data, sfrs, page }) {
  // ACC comes after PSW, so that s51 works out the parity.
  return [
    ...setMemory('iram', 0, data),
    ...[...sfrs, [P2, page]].flatMap(([at, value]) => setMemory('sfr', at, [value])),
  ];
}

function apply({ data, sfrs, page }, chip) {
  chip.memory.cells.set(data);
  for (const [address, value] of [...sfrs, [MPAGE, page]]) chip.write(address, value);
}

const SHOW_STATE = ['expression PC', ...SHARED_SFRS.map((at) => `expression sfr[${at}]`), showMemory('iram', 0, 256)];
const STATE_SIZE = 1 + SHARED_SFRS.length + 256;
const stateOf = (chip) => [chip.cpu.state.pc, ...SHARED_SFRS.map(chip.read), ...chip.peek('data', 0, 256)];

function named([pc, ...rest]) {
  const sfrs = Object.fromEntries(SHARED_SFRS.map((address, index) => [address.toString(16), rest[index]]));
  return { pc, ...sfrs, memory: Buffer.from(rest.slice(SHARED_SFRS.length)).toString('hex') };
}

describe('every opcode, over random states', () => {
  const random = dice(SEED);
  const [rom, xdata] = [random.bytes(0x10000), random.bytes(XDATA_SIZE)];
  const opcodes = [...Array(256).keys()].filter((opcode) => opcode !== 0xa5);
  const taken = new Set();
  const cases = opcodes.flatMap((opcode) =>
    Array.from({ length: STATES_PER_OPCODE }, () => {
      const state = randomState(random);
      const isMovx = (opcode & 0xec) === 0xe0;
      if (isMovx) state.sfrs.set(DPH, state.page);
      // The manual leaves the result of dividing by zero undefined.
      if (opcode === DIV) state.sfrs.set(B, state.sfrs.get(B) || 1);
      // Some lie at the end of a 2 KB page, where AJMP and ACALL reach the next one.
      let pc = (opcode & 0x0f) === 1 ? 0x800 * (1 + random.below(31)) - 2 : 2;
      while (taken.has(pc)) pc = 4 * random.below(0x3ff0) + 2;
      taken.add(pc);
      const code = randomInstruction(opcode, random);
      rom.splice(pc, code.length, ...code);
      return { ...state, pc, code, xdataShown: isMovx ? XDATA_SIZE : 0 };
    }),
  );
  const theirs = s51(rom, [
    ...setMemory('xram', 0, xdata),
    ...cases.flatMap((state) => [
      ...commandsFor(state),
      `pc ${state.pc}`,
      'step',
      ...SHOW_STATE,
      ...(state.xdataShown ? [showMemory('xram', 0, XDATA_SIZE)] : []),
    ]),
  ]);

  it.each(Object.keys(ENGINES))('gives what s51 gives, in the %s', (engine) => {
    const chip = makeChip();
    chip.memory.program(0, rom);
    chip.memory.sram.set(xdata);
    let end = 0;
    for (const state of cases) {
      apply(state, chip);
      chip.cpu.state.pc = state.pc;
      // Once it is decoded, the fast loop will take it.
      chip.cpu.code.wordAt(state.pc);
      ENGINES[engine](chip);
      const expected = theirs.slice(end, (end += STATE_SIZE + state.xdataShown));
      const actual = [...stateOf(chip), ...chip.peek('xdata', 0, state.xdataShown)];
      // s51 lets a write to PSW set the parity flag, until ACC is next written. This core's is read-only (§2.3.3).
      const pswIndex = 1 + SHARED_SFRS.indexOf(PSW);
      if (state.code.slice(1).some((byte) => byte >> 3 === PSW >> 3)) {
        for (const values of [expected, actual]) values[pswIndex] &= ~1;
      }
      expect
        .soft(named(actual), `${Buffer.from(state.code).toString('hex')} from ${[...state.sfrs].join(' ')}`)
        .toEqual(named(expected));
    }
    expect(end).toBe(theirs.length);
  });
});

it('DIV AB by zero sets OV and clears CY', () => {
  for (const run of Object.values(ENGINES)) {
    const chip = makeChip();
    chip.memory.program(0, [DIV]);
    chip.cpu.code.wordAt(0);
    chip.write(PSW, 0x80);
    chip.write(ACC, 3);
    run(chip);
    expect(chip.read(PSW) & 0x84).toBe(0x04);
  }
});

it.each([...Array(25).keys()])('random program %i ends as it does in s51', (index) => {
  const random = dice(SEED + 1000 + index);
  const [state, xdata, code] = [randomState(random), random.bytes(XDATA_SIZE), randomMachineCode(random, 600)];
  const chip = makeChip();
  chip.memory.program(0, code);
  chip.memory.sram.set(xdata);
  apply(state, chip);
  chip.cpu.code.addBreakpoint(code.length - 2);
  expect(chip.cpu.run(seconds(1))).toBe('breakpoint');

  const theirs = s51(code, [
    // s51 would stop where SP wraps.
    'set error stack off',
    ...setMemory('xram', 0, xdata),
    ...commandsFor(state),
    `step ${chip.cpu.state.instructions}`,
    ...SHOW_STATE,
    showMemory('xram', 0, XDATA_SIZE),
  ]);
  expect(named([...stateOf(chip), ...chip.peek('xdata', 0, XDATA_SIZE)])).toEqual(named(theirs));
});
