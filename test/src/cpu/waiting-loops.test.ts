// Loops that only wait are skipped. The interpreter runs every pass, and so says what must come of them.

import { describe, expect, it, vi } from 'vitest';
import { findPin } from '../../../src/core/pins.js';
import { chipWith, seconds } from '../../support/chip.js';
import { EAGER, expectSameState } from '../../support/engines.js';

const UART = 'mov U0CSR,#0xc0 \n mov U0GCR,#6 \n mov U0BAUD,#59';
/** It notes the sleep timer in 0x30 and counts in 0x31, so a wait that ends a cycle off shows. */
const forEver = (setUp, wait) => `
  ljmp start \n .org 0x4b \n inc 0x40 \n reti \n .org 0x100
  start: ${setUp} \n again: ${wait} \n mov 0x30,ST0 \n inc 0x31 \n sjmp again
  helper: mov dptr,#0x100 \n movx @dptr,a \n mov a,0x40 \n ret`;
const TIMER_1_INTERRUPT = 'mov T1CTL,#1 \n setb T1IE \n setb EA';

const WAITS = {
  'a flag': forEver(UART, 'mov U0DBUF,#0x55 \n jnb UTX0IF,. \n clr UTX0IF'),
  'the UART to go quiet': forEver(UART, 'mov U0DBUF,#0x55 \n busy: mov a,U0CSR \n jb acc.0,busy'),
  'an interrupt': forEver(TIMER_1_INTERRUPT, 'sjmp .'),
  'a variable, through a call': forEver(TIMER_1_INTERRUPT, 'mov r7,0x40 \n same: lcall helper \n xrl a,r7 \n jz same'),
  'a variable, with interrupts masked meanwhile': forEver(
    TIMER_1_INTERRUPT,
    'mov r7,0x40 \n same: clr EA \n mov a,0x40 \n setb EA \n xrl a,r7 \n jz same',
  ),
  'the sleep timer': forEver('', 'mov a,ST0 \n add a,#7 \n same: cjne a,ST0,same'),
  'the sleep timer, by a latch that is read first': forEver(
    '',
    'mov r7,ST1 \n same: mov a,ST1 \n mov r0,ST0 \n mov r0,#0 \n xrl a,r7 \n jz same',
  ),
  'the crystal': forEver('', 'mov SLEEPCMD,#4 \n mov SLEEPCMD,#0 \n off: mov a,SLEEPSTA \n jnb acc.6,off'),
  'the 32 kHz clock': forEver('', 'low: mov a,SLEEPSTA \n jnb acc.0,low \n high: mov a,SLEEPSTA \n jb acc.0,high'),
  "Timer 1's flag": forEver('mov T1CTL,#1', 'clear: mov a,T1STAT \n jnb acc.5,clear \n mov T1STAT,#0'),
  "Timer 3's flag": forEver('mov T3CTL,#0xf0', 'jnb T3OVFIF,. \n clr T3OVFIF'),
  "Timer 2's flag": forEver(
    'mov T2CTRL,#0 \n mov T2CTRL,#1',
    'clear: mov a,T2IRQF \n jnb acc.0,clear \n mov T2IRQF,#0',
  ),
  "Timer 4's count": forEver(
    'mov CLKCONCMD,#0xf9 \n mov T4CTL,#0xf0',
    'mov a,T4CNT \n add a,#2 \n same: cjne a,T4CNT,same',
  ),
  'a pin': forEver('', 'jb P0.1,. \n jnb P0.1,.'),
};
const NOT_SKIPPED = {
  'a pin that carries PWM': forEver(
    'mov P1SEL,#0x08 \n mov T3CC0,#100 \n mov T3CCTL0,#0x24 \n mov T3CTL,#0xf0',
    'jb P1.3,. \n jnb P1.3,.',
  ),
  'nothing, but feeds the watchdog': forEver(
    'mov WDCTL,#0x0b',
    'feed: mov WDCTL,#0xab \n mov WDCTL,#0x5b \n sjmp feed',
  ),
  'nothing, but counts in XDATA': forEver('', 'count: movx a,@dptr \n inc a \n movx @dptr,a \n clr a \n sjmp count'),
  'a register to count down': forEver(
    '',
    'mov r2,#3 \n outer: nop \n nop \n djnz r3,outer \n djnz 0x50,. \n djnz r2,outer',
  ),
};

/** Returns the share of the instructions that were skipped. */
function compare(source, prepare = () => undefined, check = () => undefined) {
  const pair = [{ engine: 'translator', tiering: EAGER }, { engine: 'interpreter' }].map((engine) =>
    chipWith(source, engine),
  );
  const repeat = vi.spyOn(pair[0].cpu, 'repeat');
  pair.forEach(prepare);
  for (let slice = 1; slice <= 6; slice++) {
    for (const chip of pair) {
      chip.cpu.run(seconds(0.004 * slice) + 1001 * slice);
      chip.ports.drive(findPin('P0.1'), slice & 1);
    }
    expectSameState(...pair);
  }
  check(...pair);
  const skipped = repeat.mock.calls.reduce((sum, [instructions, , passes]) => sum + instructions * (passes - 1), 0);
  return skipped / pair[0].cpu.state.instructions;
}

describe('a loop ends on the very cycle that the interpreter gives', () => {
  it.each(Object.keys(WAITS))('and much of it is skipped, when it waits for %s', (name) => {
    expect(compare(WAITS[name])).toBeGreaterThan(0.4);
  });

  it.each(Object.keys(NOT_SKIPPED))('when it waits for %s', (name) => {
    expect(compare(NOT_SKIPPED[name])).toBe(0);
  });
});

it('skipped passes count for coverage', () => {
  const countsOf = ({ cpu }) => Array.from({ length: 0x140 }, (_, offset) => cpu.counts.executions(offset));
  const skipped = compare(
    WAITS['a variable, through a call'],
    ({ cpu }) => (cpu.counts.isOn = true),
    (ours, theirs) => expect(countsOf(ours)).toEqual(countsOf(theirs)),
  );
  expect(skipped).toBeGreaterThan(0.5);
});

it('a chip that waits says until when, so that the host can sleep', () => {
  const chip = chipWith(WAITS['an interrupt'], { engine: 'translator' });
  chip.runFor(0.001);
  // Timer 1 overflows after 65,535 ticks of 16 MHz, and was started a few instructions after reset.
  expect(chip.cpu.idleUntil / seconds(65535 / 16e6)).toBeCloseTo(1, 3);
  const busy = chipWith(NOT_SKIPPED['nothing, but counts in XDATA'], { engine: 'translator' });
  busy.runFor(0.001);
  expect(busy.cpu.idleUntil).toBe(busy.now);
});

it('only a wait that no timer ends counts as doing no work, so that a run with no limit goes on', () => {
  const workIn = (source) => {
    const chip = chipWith(source, { engine: 'translator' });
    chip.runFor(0.01);
    const { work } = chip.cpu;
    chip.runFor(0.05);
    return chip.cpu.work - work;
  };
  expect(workIn('')).toBe(0);
  expect(workIn(WAITS["Timer 1's flag"])).toBeGreaterThan(0);
});

it('a loop that touches a guarded byte is not skipped, so that inspectors see each access', () => {
  const guard = ({ cpu, memory }) => cpu.guards.set(cpu.guards.claim(), true, memory.locate('xdata', 0x100));
  expect(compare(WAITS['a variable, through a call'], guard)).toBe(0);
});

it('a look for a wait never takes a run past its end, wherever that falls', () => {
  const source = `again: ${'inc 0x30 \n'.repeat(100)} ljmp again`;
  const pair = [{ engine: 'translator' }, { engine: 'interpreter' }].map((engine) => chipWith(source, engine));
  const starts = pair.map((chip) => chip.save());
  for (let cycles = 1; cycles < 200; cycles++) {
    const [looking, plain] = pair.map((chip, index) => {
      chip.restore(starts[index]);
      chip.cpu.run(cycles * chip.clocks.cyclePeriod);
      return chip.now;
    });
    expect(looking).toBe(plain);
  }
});
