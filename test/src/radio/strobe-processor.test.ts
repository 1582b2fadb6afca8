import { describe, expect, it } from 'vitest';
import { dataFrame, IS, listeningChip, radioChip, us } from '../../support/radio.js';

const [WEVENT1, WEVENT2, INT, LABEL, WAITX, RANDXY, SETCMP1] = [0xb8, 0xb9, 0xba, 0xbb, 0xbc, 0xbd, 0xbe];
const [INCX, INCY, INCZ, DECX, DECY, DECZ] = [0xc0, 0xc1, 0xc2, 0xc3, 0xc4, 0xc5];
const [WAIT, RPT, INCMAXY, SNOP, SSTOP, STXON] = [0x80, 0xa0, 0xc8, 0xd0, 0xd2, 0xd9];
const [CCA, SFD, MCU, X_ZERO, Y_ZERO, Z_ZERO, RSSI_VALID, NOT] = [0, 1, 2, 4, 5, 6, 7, 8];
const skip = (count, condition) => (count << 4) | condition;
const xyz = (chip) => ['CSPX', 'CSPY', 'CSPZ'].map(chip.read);
const isRunning = (chip) => (chip.read('CSPSTAT') & 0x20) !== 0;

function writeTimer2(chip, selection, value) {
  chip.write('T2MSEL', selection);
  chip.write('T2M0', value & 0xff);
  chip.write('T2M1', value >> 8);
}

/** Timer 2 starts with the program, overflows each 320 µs, and has its two events at 100 and 200 µs. */
function start(program, settings = {}, chip = radioChip()) {
  [320, 100, 200].forEach((time, index) => writeTimer2(chip, 2 + index, time * 32));
  for (const [name, value] of Object.entries({ ...settings, T2CTRL: 1 })) chip.write(name, value);
  chip.write(0x9c, 0x21);
  chip.strobe(...program, IS.START);
  return chip;
}

function microsecondsToStop(chip) {
  let time = 0;
  for (; isRunning(chip) && time < 20_000; time++) chip.pass(1);
  return time - 1;
}

describe('instructions', () => {
  it.each([
    ['increments wrap', [INCX, INCY, INCY, INCZ], { CSPX: 255 }, [0, 2, 1]],
    ['decrements wrap', [DECX, DECY, DECZ, DECZ], { CSPY: 9 }, [255, 8, 254]],
    ['INCMAXY stops at its limit', [INCMAXY | 2, INCMAXY | 2, INCMAXY | 2], {}, [0, 2, 0]],
    ['INCMAXY comes down to it', [INCMAXY | 5], { CSPY: 255 }, [0, 5, 0]],
    ['SKIP skips if its condition holds', [skip(2, Y_ZERO), INCX, INCX, INCZ], {}, [0, 0, 1]],
    ['SKIP with N does not', [skip(2, NOT | Z_ZERO), INCX, INCX], {}, [2, 0, 0]],
    ['RPT repeats from the last LABEL', [LABEL, INCZ, LABEL, INCY, DECX, RPT | NOT | X_ZERO], { CSPX: 5 }, [0, 5, 1]],
    ['RPT with no LABEL goes on', [INCY, RPT | X_ZERO, INCZ], {}, [0, 1, 1]],
    ['SSTOP stops', [INCX, SSTOP, INCX], {}, [1, 0, 0]],
    ['undefined opcodes do nothing', [0xb0, 0xbf, 0xc6, 0xd1, 0xdc, 0xf0, INCX], {}, [1, 0, 0]],
    ['a skip past the end stops', [...new Array(20).fill(SNOP), skip(7, X_ZERO), INCY], {}, [0, 0, 0]],
    ['the 25th instruction replaces the 24th', [...new Array(24).fill(INCX), INCY], {}, [23, 1, 0]],
    ['a CSPT of 0 stops at once', [INCX], { CSPT: 0 }, [0, 0, 0]],
  ])('%s', (_, program, settings, expected) => {
    const chip = start(program, settings);
    chip.pass(5);
    expect([xyz(chip), isRunning(chip), chip.takeFlags(), chip.warnings]).toEqual([expected, false, ['CSP_STOP'], []]);
  });

  it.each([
    ['WAIT 3', [WAIT | 3], {}, 960, true],
    ['WAIT 0', [WAIT], {}, 32 * 320, true],
    ['WAITX', [WAITX], { CSPX: 2 }, 640, true],
    ['WAITX of 0', [WAITX], {}, 0, true],
    ['WEVENT1', [WEVENT1], {}, 100, false],
    ['WEVENT2 and WEVENT1', [WEVENT2, WEVENT1], {}, 420, false],
    ['SETCMP1', [WEVENT2, SETCMP1, WAIT | 1, WEVENT1], {}, 520, true],
    ['CSPT', [skip(0, X_ZERO)], { CSPT: 3 }, 959, false],
  ])('%s waits for Timer 2', (_, program, settings, time, hasWaitFlag) => {
    const chip = start([...program, SSTOP], settings);
    expect(microsecondsToStop(chip)).toBe(time);
    expect(chip.takeFlags()).toEqual(hasWaitFlag ? ['CSP_STOP', 'CSP_WAIT'] : ['CSP_STOP']);
    expect(chip.read('CSPX')).toBe(0);
  });

  it('a SKIP of 0 spins at no cost, and RFST and CSPSTAT show where', () => {
    const chip = start([INT, skip(0, NOT | MCU), INCX]);
    chip.pass(1);
    expect([chip.read('RFST'), chip.read('CSPSTAT'), chip.takeFlags()]).toEqual([0x0a, 0x21, ['CSP_MANINT']]);
    expect(chip.scheduler.nextDue).toBeGreaterThan(us(1e6));
    chip.write('CSPCTRL', 1);
    chip.pass(1);
    expect([chip.read('CSPX'), chip.read('RFST')]).toEqual([1, SNOP]);
  });

  it.each([
    [3, 0x05],
    [0, 0xa5],
    [9, 0xa5],
  ])('RANDXY with Y = %i gives the same bits of the LFSR twice in a row', (CSPY, expected) => {
    const chip = start([RANDXY, RANDXY], { CSPY, RNDL: 0xa5 });
    chip.pass(1);
    expect(chip.read('CSPX')).toBe(expected);
    expect(chip.read('RNDL')).not.toBe(0xa5);
  });
});

describe('programs', () => {
  it('stay for another run, until ISCLEAR, which raises no flag', () => {
    const chip = start([INCX, WEVENT1]);
    chip.pass(150);
    chip.strobe(IS.START);
    chip.pass(1);
    expect([chip.read('CSPX'), chip.peek('xdata', 0x61c0, 3)]).toEqual([2, [INCX, WEVENT1, SNOP]]);
    chip.takeFlags();
    chip.strobe(IS.CLEAR, DECY);
    expect([chip.read('CSPSTAT'), chip.takeFlags(), chip.peek('xdata', 0x61c0, 2)]).toEqual([0, [], [DECY, SNOP]]);
  });

  it('ISSTOP raises CSP_STOP even while idle, and the next instruction goes to slot 0', () => {
    const chip = radioChip();
    chip.strobe(INCX, INCX, IS.STOP, INCY);
    expect([chip.takeFlags(), chip.peek('xdata', 0x61c0, 2)]).toEqual([['CSP_STOP'], [INCY, INCX]]);
  });

  it.each([
    ['clear', false, 0, 740 + 192 + 17 * 32 + 2],
    ['busy', true, 1, 740],
  ])('a CSMA program that follows SFD, on a %s channel', (_, isBusy, z, time) => {
    const chip = listeningChip();
    chip.load(dataFrame());
    if (isBusy) chip.air.jam(us(1000), { channel: 11 });
    const backOff = [WAITX, WEVENT1, skip(0, NOT | RSSI_VALID), skip(1, CCA), SSTOP];
    start([...backOff, STXON, skip(0, NOT | SFD), INT, skip(0, SFD), DECZ, SSTOP], { CSPX: 2, CSPZ: 1 }, chip);
    expect([microsecondsToStop(chip), chip.read('CSPZ'), chip.frames.length]).toEqual([time, z, 1 - z]);
  });
});

it('SFD makes Timer 2 capture its count', () => {
  const chip = start([], {}, listeningChip());
  chip.receive(dataFrame());
  chip.write('T2MSEL', 1);
  expect(chip.read('T2M0') | (chip.read('T2M1') << 8)).toBe(160 * 32);
});

it.each([
  ['SSTOP', [SNOP, SSTOP], 0xff, [INT, SSTOP, SNOP]],
  ['the end of memory', [SNOP, SNOP], 0xff, [SNOP, SNOP, INT]],
  ['CSPT', [SNOP, WAIT + 9], 1, [SNOP, WAIT + 9, INT]],
])('only a stop strobe resets the write pointer (§23.14.1): a stop by %s', (_, program, CSPT, expected) => {
  const chip = start(program, { CSPT });
  chip.pass(400);
  chip.strobe(INT);
  expect([isRunning(chip), chip.peek('xdata', 0x61c0, 3)]).toEqual([false, expected]);
});
