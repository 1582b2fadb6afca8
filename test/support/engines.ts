// For comparing the engines.

import { createHash } from 'node:crypto';
import { expect } from 'vitest';
import { FORM_OF_OPCODE } from '../../src/cpu/instruction-table.js';
import { randomInstruction } from './random-code.js';
import { compile, fixtures, MODELS } from './sdcc.js';

/** Translates nearly at once, so that short runs are mostly translated. */
export const EAGER = {
  landings: 1,
  warmUp: 0,
  perBatch: 200,
  perSite: 20,
  firstReprofile: 20_000,
  window: { length: 1000, leastVisits: 1 },
  perTracedStep: 1,
};

const ENGINES = { interpreter: { engine: 'interpreter' }, eager: { tiering: EAGER } };
export const ENGINE = ENGINES[process.env.CC25EMU_ENGINE] ?? {};

const digest = (view) =>
  createHash('md5')
    .update(new Uint8Array(view.buffer, view.byteOffset, view.byteLength))
    .digest('hex');

/** The whole state, with each large array as a digest. */
export function stateOf(chip) {
  const shorten = (_, value) => (ArrayBuffer.isView(value) ? digest(value) : value === Infinity ? 'never' : value);
  return { cells: Buffer.from(chip.memory.cells).toString('hex'), ...JSON.parse(JSON.stringify(chip.save(), shorten)) };
}

export function expectSameState(actual, expected) {
  expect(stateOf(actual)).toEqual(stateOf(expected));
  expect(digest(actual.memory.flash)).toBe(digest(expected.memory.flash));
}

/** Returns a function that tells how many instructions have run in translations since. */
export function countTranslated(chip) {
  const { translator } = chip.cpu.engine;
  const { noteTranslated } = translator;
  let count = 0;
  translator.noteTranslated = (instructions) => {
    count += instructions;
    noteTranslated.call(translator, instructions);
  };
  return () => count;
}

/** DPL0, DPH0, DPL1, DPH1, DPS, MPAGE, PSW, ACC, B, IEN0, T2MSEL, P1, T3CNT and ST0. */
const SFRS = [0x82, 0x83, 0x84, 0x85, 0x92, 0x93, 0xd0, 0xe0, 0xf0, 0xa8, 0xc3, 0x90, 0xca, 0x95];
const [SP, FMAP] = [0x81, 0x9f];
const ROUTINES = 8;
const ROUTINE_SIZE = 0x200;
const FIRST_ROUTINE = 0x400;
const word = (value) => [value >> 8, value & 0xff];

/**
 * Programs a chip with random routines that loop and call each other, in the common area, in each bank and in SRAM.
 * Timer 3 interrupts them, and starts them afresh now and then, since they trample on their own stack.
 */
export function programRandomRoutines({ memory }, random) {
  const { below, pick, byte } = random;
  const banks = memory.flash.length / 0x8000;
  const dataInXdata = memory.firstCell;
  const routineAt = (number, isUpper) => (isUpper ? 0x8000 : FIRST_ROUTINE) + number * ROUTINE_SIZE;

  function plain() {
    const opcode = below(256);
    if (/RET|JMP|CALL|undefined/.test(FORM_OF_OPCODE[opcode].text)) return plain();
    if (!FORM_OF_OPCODE[opcode].operands.includes('rel')) return randomInstruction(opcode, random, SFRS);
    const skipped = plain();
    return [
      ...randomInstruction(opcode, random, SFRS, (kind) => (kind === 'rel' ? skipped.length : undefined)),
      ...skipped,
    ];
  }
  const some = (most) => Array.from({ length: 1 + below(most) }, plain).flat();
  function loop() {
    const [counter, body] = [below(8), some(5)];
    return [0x78 + counter, 1 + below(9), ...body, 0xd8 + counter, (-body.length - 2) & 0xff];
  }
  const pieces = (later) => [
    plain,
    plain,
    () => some(8),
    loop,
    () => [0x90, ...word(pick([below(dataInXdata), dataInXdata - 8 + below(0x110), 0x8000 + below(0x8000), 0x7090]))],
    () => [0x78 + below(2), pick([byte(), below(0x20)]), pick([0xf6, 0xf7, 0x06, 0x17, 0xc6, 0xe6])],
    () => [0xc0, pick([below(8), ...SFRS]), ...some(2), 0xd0, pick([below(8), ...SFRS])],
    () => [pick([0x05, 0x15, 0xe5]), SP],
    () => [0x75, FMAP, below(8)],
    () => [pick([0x05, 0x15, 0xf5, 0xe5]), FMAP],
    () => [0x75, 0xc7, below(8) | (below(8) === 0 ? 8 : 0)],
    () => [0xd2, 0xaf],
    // Now and then, another mode of the flash cache.
    () => (below(8) === 0 ? [0x90, 0x62, 0x70, 0x74, below(4) << 2, 0xf0] : [0x93, 0x2a, 0x83]),
    () => [pick([0x10, 0x20, 0x30]), 0xaf, 1, 0x04],
    ...(later.length === 0 ? [] : [0, 1].map(() => () => [0x12, ...word(routineAt(pick(later), below(2)))])),
    // A call through DPTR, as the compilers make them.
    ...later.slice(0, 1).map((number) => () => [0x90, ...word(routineAt(number, below(2))), 0xe4, 0x12, 0x03, 0x00]),
  ];
  function routine(number) {
    const later = Array.from({ length: ROUTINES - 1 - number }, (_, index) => number + 1 + index);
    return [...Array.from({ length: 2 + below(12) }, () => pick(pieces(later))()).flat(), 0x22].slice(0, ROUTINE_SIZE);
  }

  for (let number = 0; number < ROUTINES; number++) {
    memory.program(routineAt(number, false), routine(number));
    for (let bank = 1; bank < banks; bank++) memory.program(bank * 0x8000 + number * ROUTINE_SIZE, routine(number));
    memory.sram.set(routine(number), number * ROUTINE_SIZE);
  }
  const calls = Array.from({ length: 6 }, () => [0x12, ...word(routineAt(below(ROUTINES), below(2)))]).flat();
  // The main loop sets SP, starts Timer 3 and enables its interrupt.
  const main = [0x75, 0x81, pick([0x30, 0x80, 0xf0]), 0x75, 0xcb, 0x18 | (below(3) << 5), 0x75, 0xb8, 0x08, 0xd2, 0xaf];
  memory.program(0, [0x02, 0x01, 0x00]);
  memory.program(0x100, [...main, ...calls, 0x02, 0x01, 0x00]);
  memory.program(0x300, [0x73]);
  // Its handler. For half the values of B, it returns to the main loop instead.
  memory.program(0x5b, [0x02, 0x02, 0x00]);
  memory.program(0x200, [...some(4), 0x05, 0xf0, 0x20, 0xf1, 1, 0x32, 0xe4, 0xc0, 0xe0, 0x04, 0xc0, 0xe0, 0x32]);
  return { start: FIRST_ROUTINE, end: routineAt(ROUTINES, false), plain };
}

/** mac.c with a main loop that never sleeps. `period` is in ticks of the sleep timer. */
export const compilePolling = (period) =>
  compile(fixtures('mac.c', 'polling-tasks.h'), [...MODELS['large --stack-auto'], '-DPOLLING', `-DPERIOD=${period}`]);
export const POLLING = { passes: 0x1100, detour: 0x110c };
