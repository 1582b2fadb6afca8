import { describe, expect, it } from 'vitest';
import { compileBanked } from '../../support/banked.js';
import { debug, runGdb, serve } from '../../support/processes.js';
import { compile, fixtures, lineOf, MODELS } from '../../support/sdcc.js';

const files = fixtures('callable.c');
const at = (mark) => lineOf(files['callable.c'], mark);
const framesIn = (text) => [...text.matchAll(/^#\d+ +(?:0x\w+ in )?(\w+|<.*>)/gm)].map(([, name]) => name);

/** What the firmware computes when it is left alone. */
function expectedChecksum() {
  let sum = 0;
  for (let round = 0, factorial = 1; round < 6; factorial *= ++round) {
    const b = (sum + 77) | 0;
    sum = (sum + round + Math.imul(b, 3 * round) + Math.trunc(b / 7)) ^ (3 * factorial + round - 9 + 4);
    sum += Math.trunc(round * 2.5) + Number(round & 1 ? round > 3 : round > 1);
  }
  return String(sum >>> 0);
}

describe.each(['small', 'large --stack-auto'])('print f(3), %s', (model) => {
  const firmware = compile(files, MODELS[model]);

  it('passes and returns each type, and the firmware goes on unharmed', async () => {
    const expected = {
      'print triple(-300)': '-900',
      'print/d difference(-5, 100)': '-105',
      'print mix(200, -70000, triple(100))': '-21009800',
      'print scale(1.5, -4)': '-6',
      'print wide(1LL << 62, 5)': '4611686018427387899',
      'print choose(1, 5, 0)': '1',
      'print choose_again(0, 5, 0, 1)': 'false',
      'print factorial(10, 2)': '7257600',
      'print/d *find(buffer, 3)': '3',
      'print/d fill(9, buffer, 2) - &buffer[0] + buffer[1]': '11',
      'print in_bank_one(5, 8)': '-3',
      'print (*&triple)(4)': '12',
    };
    const session = await debug(firmware, [
      ...[`tbreak ${at('mix')} if a == 2`, 'continue', 'stepi 5', 'info registers r5 r6 r7 a dptr sp51'],
      ...Object.keys(expected),
      ...[
        'maintenance flush register-cache',
        'info registers  r5 r6 r7 a dptr sp51',
        'tbreak done',
        'continue',
        'print checksum',
      ],
    ]);
    expect(Object.fromEntries(Object.keys(expected).map((command) => [command, session.of(command)]))).toEqual(
      expected,
    );
    expect(session.at(-4)).toBe(session[3]);
    expect(session.of('print checksum')).toBe(expectedChecksum());
  });

  if (model !== 'small') return;

  it('stops at a breakpoint in the function, calls again from there, and comes back', async () => {
    const session = await debug(firmware, [
      ...[
        `tbreak ${at('triple')} if value == 2`,
        'continue',
        `tbreak ${at('bump')}`,
        'print mix(1, 70, 3)',
        'backtrace',
      ],
      ...[
        'print triple(5)',
        'frame 3',
        'print value',
        'frame 1',
        'finish',
        'bt',
        'break *triple',
        'continue',
        'print triple(7)',
        'continue',
        'bt 9',
      ],
      ...['delete', 'tbreak done', 'continue', 'print checksum'],
    ]);
    expect(session.of('print mix(1, 70, 3)')).toMatch(/@bump.*stopped while in a function called from GDB/s);
    expect(framesIn(session.of('backtrace'))).toEqual(['bump', 'mix', '<function called from gdb>', 'triple', 'main']);
    expect([session.of('print triple(5)'), session.of('print value')]).toEqual(['15', '2']);
    expect(session.of('finish')).toMatch(/Value returned is \$\d+ = 221$/);
    expect(framesIn(session.of('bt'))).toEqual(['triple', 'main']);
    expect(framesIn(session.of('bt 9'))).toEqual(['triple', 'main']);
    expect(session.of('print checksum')).toBe(expectedChecksum());
  });

  it('says why it cannot make a call, and abandons one that gdb leaves', async () => {
    const { port } = await serve(firmware);
    const refused = [
      'print bump()',
      'print tick()',
      'print sum(1, 2)',
      'print triple(1, 2)',
      'print (int)__mulint(2, 3)',
    ];
    const first = await runGdb([
      ...[`target remote :${port}`, refused[0], 'tbreak main', 'continue', ...refused.slice(1), 'backtrace'],
      ...[`tbreak ${at('bump')}`, 'print mix(1, 2, 3)', 'detach'],
    ]);
    for (const cause of [
      'run to main first',
      'interrupt handler',
      'an int or a long',
      'takes 1 argument, not 2',
      '--debug',
    ])
      expect(first.all).toContain(cause);
    expect(framesIn(first[8])).toEqual(['main']);
    await expect
      .poll(async () => (await runGdb([`target remote :${port}`, 'print checksum']))[1], { timeout: 60_000 })
      .toBe(`$1 = ${expectedChecksum()}`);
  });
});

it('calls banked functions, and through a pointer', async () => {
  const commands = [
    'break in_two',
    'continue',
    'delete',
    'print in_one(1)',
    'print pointer(2)',
    'tbreak done',
    'continue',
  ];
  const session = await debug(compileBanked(MODELS.large), [...commands, 'print result']);
  expect(['print in_one(1)', 'print pointer(2)', 'print result'].map(session.of)).toEqual(['134', '14', '148']);
});
