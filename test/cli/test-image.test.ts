// One image under `cc25emu test`, in this process.

import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { testImage } from '../../cli/test-image.js';
import { hasFailed, pointsOf } from '../../protocol/test/report.js';
import { compile, fixtures, lineOf, MODELS, ROOT } from '../support/sdcc.js';

const HEADER = ['--Werror', `-I${join(ROOT, 'include')}`];
const pointsFrom = async (firmware, flags = {}) => pointsOf((await testImage(firmware, flags)).report.entries);

describe('cc25emu.h', () => {
  const files = fixtures('tests/checks.c');

  it.each(Object.entries({ ...MODELS, huge: ['--model-huge'] }))(
    'reports each check in the %s model, and raises no alarm',
    async (_, model) => {
      const at = `checks.c:${lineOf(files['checks.c'], 'first')}`;
      expect(await pointsFrom(compile(files, [...model, ...HEADER]))).toMatchObject([
        { ok: true, name: 'passes' },
        { ok: false, name: 'fails_twice', details: { at, actual: -2147483648, expected: 2147483647 } },
        { ok: true, directive: { kind: 'skip', reason: 'no #2' } },
        { ok: true, name: "calls != '#'" },
        { ok: false, details: { actual: '0x2', expected: '0xdeadbeef' } },
        { ok: false, details: { actual: 'abc', expected: 'ab"\\\\x0a\xff' } },
        { ok: false, details: { actual: 'null', expected: 'abc' } },
        { ok: false, details: { offset: 2, actual: '0x63', expected: '0xfe' } },
      ]);
    },
  );

  it('serves a program of several files, and printf', async () => {
    const firmware = compile(
      {
        'main.c': `#define CC25EMU_PUTCHAR\n#include <cc25emu.h>\n#include <cc2530.h>\nvoid other(void);
          void main(void) { test_begin(); CHECK(1); TEST(other); test_end(); }`,
        'other.c': `#define CC25EMU_EXTERN\n#include <cc25emu.h>\n#include <stdio.h>
          void other(void) { puts("hello"); CHECK(0); }`,
      },
      [...MODELS.large, ...HEADER],
    );
    const { report } = await testImage(firmware, {});
    expect(report.entries).toMatchObject([{ ok: true }, 'hello', { name: 'other', details: { at: 'other.c:4' } }]);
  });
});

describe('a run that goes wrong', () => {
  const files = fixtures('tests/faults.c');
  const at = (mark, name) => `faults.c:${lineOf(files['faults.c'], mark)} in ${name}`;
  const inSpin = (caller) => [`#0 ${at('spin', 'spin')}`, `#1 ${at(caller, 'main')}`];
  const choosing = (...pins) => ({ timeout: '10ms', pin: pins.map((pin) => `P0.${pin}=0`) });
  const endOf = async (flags) => (await pointsFrom(firmware, flags)).at(-1);
  let firmware;
  beforeAll(() => void (firmware = compile(files, [...MODELS.large, ...HEADER, '--disable-warning', '126'])));

  it.each([
    ['no output', [0], /nothing came from UART 0 within 10 ms/],
    ['hang', [1], /the plan did not come within 10 ms/],
    ['short plan', [], /1 of 2 planned tests/],
    ['unexpected reset', [4], /the watchdog reset the chip.*1 of 2 planned tests/],
  ])('fails as %s, with a backtrace', async (name, pins, message) => {
    const end = await endOf(choosing(...pins));
    expect(end).toMatchObject({ ok: false, name, details: { message: expect.stringMatching(message) } });
    expect(end.details.backtrace).toEqual(inSpin(name === 'no output' ? 'silent' : 'last'));
  });

  it('names the line that called a null pointer', async () => {
    const { name, details } = await endOf(choosing(6));
    expect(name).toBe('unexpected reset');
    expect(details.backtrace.at(-1)).toContain(at('null', 'main'));
  });

  it('fails at once, with a backtrace, if the firmware ends short of its plan', async () => {
    const { details } = await endOf(choosing(1, 7));
    expect(details.message).toBe('the plan was for 2 tests, and 1 ran');
    expect(details.backtrace.at(-1)).toMatch(/faults.c:\d+ in main/);
  });

  it('offers to stop gdb where the firmware hung', async () => {
    const { report } = await testImage(firmware, choosing());
    expect(report.debugCommand).toContain(`-ex 'tbreak faults.c:${lineOf(files['faults.c'], 'spin')}' -ex continue`);
  });

  it('says that the chip slept, if it did', async () => {
    expect((await endOf(choosing(0, 6))).details.message).toContain('(the chip was asleep in PM3)');
  });

  it("blames the user's line for what a check finds within cc25emu.h", async () => {
    const { message, backtrace } = (await endOf(choosing(1, 6))).details;
    expect([message.split(': ')[0], backtrace[0]]).toEqual([
      at('unwritten', 'main'),
      expect.stringMatching(/cc25emu.h/),
    ]);
  });

  it('fails when the firmware gives up', async () => {
    expect((await endOf(choosing(0, 1))).details.message).toBe('the firmware gave up: no sensor');
  });

  it('goes on through a reset that the firmware has announced', async () => {
    const { report } = await testImage(firmware, choosing(5));
    expect([hasFailed(report), pointsOf(report.entries).length]).toEqual([false, 2]);
  });

  it('has the checks on, unless they are turned off', async () => {
    const { name, details } = await endOf(choosing(7));
    expect(name).toBe('check stack-overflow');
    expect(details.message).toContain(at('recurse', 'recurse'));
    expect((await endOf({ ...choosing(7), 'no-check': true })).name).not.toMatch(/^check/);
    expect((await endOf({ ...choosing(7), 'skip-check': ['stack-overflow'] })).name).not.toBe(name);
  });
});
