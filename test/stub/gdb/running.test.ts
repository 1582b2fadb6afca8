import { describe, expect, it } from 'vitest';
import { BANKED_FILES, compileBanked } from '../../support/banked.js';
import { debug } from '../../support/processes.js';
import { assemble, compile, fixtures, lineOf, MODELS } from '../../support/sdcc.js';

const files = fixtures('calls.c');
const line = (mark) => lineOf(files['calls.c'], mark);
const runTo = (mark) => [`tbreak calls.c:${line(mark)}`, 'continue'];
/** The mark of the source line that gdb showed last. */
const shownMark = (output) => /@(\w+) \*\/$/.exec(output)?.[1] ?? output;
/** `name (arguments)` for each frame. */
const framesIn = (output) =>
  [...output.matchAll(/^#\d+ +(?:0x\w+ in )?(.*?)(?: at \S+)?$/gm)].map(([, frame]) => frame.replace(/ '.*?'/g, ''));
const changesIn = (output) =>
  [...output.matchAll(/Old value = (.*)\nNew value = (.*)/g)].map(([, old, now]) => `${old} > ${now}`);

describe.each(Object.keys(MODELS))('in the %s model', (model) => {
  const firmware = compile(files, MODELS[model]);

  it('lists source, and steps over, into and out of calls, through a pointer too', async () => {
    const session = await debug(firmware, [
      'list twice',
      'break main',
      'continue',
      'next',
      'print result',
      'step',
      'backtrace',
      'finish',
    ]);
    expect(session.of('list twice')).toContain('return 2 * value;');
    expect([session[2], session[3], session[5]].map(shownMark)).toEqual(['first', 'pointer', 'twice']);
    expect(session.of('print result')).toBe('120');
    expect(framesIn(session.of('backtrace'))).toEqual(['twice (value=21)', 'main ()']);
    expect(session.of('finish')).toMatch(/Value returned is \$\d+ = 42/);
  });

  it('shows each frame of a recursion with its own values, and finishes the right one', async () => {
    const session = await debug(firmware, [...runTo('base'), 'backtrace', 'frame 2', 'finish']);
    expect(framesIn(session.of('backtrace'))).toEqual([...[1, 2, 3, 4, 5].map((n) => `factorial (n=${n})`), 'main ()']);
    expect(session.of('finish')).toMatch(/factorial \(n=4 .*Value returned is \$\d+ = 6$/s);
  });

  it("never shows the innermost call's value in the outer frames of a function that is not reentrant", async () => {
    const session = await debug(firmware, ['break depth if n == 0', 'continue', 'backtrace']);
    expect(framesIn(session.of('backtrace'))).toEqual([...[0, 1, 2, 3].map((n) => `depth (n=${n})`), 'main ()']);
  });

  it('next does not stop in a deeper call of the same function, and set var reaches an outer frame', async () => {
    const stepped = await debug(firmware, [
      'tbreak factorial if n == 4',
      'continue',
      ...runTo('recurse'),
      'next',
      'print/d n',
    ]);
    expect([shownMark(stepped.of('next')), stepped.of('print/d n')]).toEqual(['multiply', '4']);
    const changed = await debug(firmware, [
      ...runTo('base'),
      'frame 4',
      'set var n = 10',
      ...runTo('pointer'),
      'print result',
    ]);
    expect(changed.of('print result'), changed.all).toBe('240');
  });

  it('unwinds through an interrupt, and finishes back into the interrupted code', async () => {
    const session = await debug(firmware, [
      ...runTo('tick'),
      ...runTo('rearm'),
      'backtrace',
      'frame 3',
      'frame 1',
      'finish',
      'bt',
    ]);
    expect(framesIn(session.of('backtrace'))).toEqual([
      'rearm ()',
      'on_tick ()',
      '<signal handler called>',
      'spin (rounds=20000)',
      'main ()',
    ]);
    expect(shownMark(session.of('frame 3'))).toBe('spin');
    expect(framesIn(session.of('bt'))).toEqual(['spin (rounds=20000)', 'main ()']);
  });

  it('steps over a line while interrupts come and go, unless one meets a breakpoint', async () => {
    const quiet = await debug(firmware, [...runTo('spin'), 'set var left = 3000', 'next', 'print ticks > 5']);
    expect([shownMark(quiet.of('next')), quiet.of('print ticks > 5')]).toEqual(['spun', '1']);
    const caught = await debug(firmware, [...runTo('spin'), `break ${line('tick')}`, 'next']);
    expect(shownMark(caught.of('next'))).toBe('tick');
  });

  it('reports whole values to watchpoints, for each variable that a statement or a library call writes', async () => {
    const commands = [
      ...runTo('pointer'),
      'watch total',
      'watch pair[0]',
      'watch pair[1]',
      'watch copy',
      'break done',
      'set output-radix 16',
      ...Array(11).fill('continue'),
    ];
    const changes = changesIn((await debug(firmware, commands)).all);
    expect(changes.toSorted()).toEqual(
      [
        '0xf0f0f8 > 0x1f1f208',
        '0x1f1f208 > 0x2f2f318',
        '0x2f2f318 > 0x3f3f428',
        '0x0 > 0x3f3f428',
        ...['0x0 > 0xf208', '0xf208 > 0xf319', '0xf319 > 0xf42a'].flatMap((change) => [change, change]),
      ].toSorted(),
    );
  });

  it('keeps values whole while stepping, and watches reads and locals', async () => {
    const stepped = await debug(firmware, [...runTo('add'), 'watch total', ...Array(40).fill('stepi')]);
    expect(changesIn(stepped.all)).toEqual([`${0xf0f0f8} > ${0x1f1f208}`]);
    const read = await debug(firmware, [...runTo('pointer'), 'rwatch total', 'cont']);
    // The statement also writes it, so it is shown once that is done.
    expect(read.of('cont')).toMatch(new RegExp(`Value = (${0xf0f0f8}|${0x1f1f208})\\n.*accumulate`));
    const local = await debug(firmware, [...runTo('spin'), 'watch left', 'continue', 'continue']);
    expect(changesIn(local.all)).toEqual(['20000 > 19999', '19999 > 19998']);
  });
});

describe.each(['large', 'small', 'large --stack-auto'])('banked code in the %s model', (model) => {
  const firmware = compileBanked(MODELS[model]);

  it('stops in the right bank only, and unwinds through the trampoline', async () => {
    const session = await debug(firmware, [
      'break in_two',
      'break common',
      'continue',
      'print $fmap',
      'cont',
      'backtrace',
      'frame 2',
      'print own',
      'print kept',
      "print 'two.c'::own",
    ]);
    expect(session.of('continue')).toMatch(/Breakpoint 1, in_two \(value=10, scale=3\) at two.c/);
    expect(session.of('print $fmap')).toBe('2');
    expect(framesIn(session.of('backtrace'))).toEqual([
      'common (value=32)',
      expect.stringMatching(/^in_two \(value=10, scale=3\)/),
      'in_one (value=1)',
      'main ()',
    ]);
    expect(['print own', 'print kept', "print 'two.c'::own"].map(session.of)).toEqual(['1', '2', '2']);
  });

  it('steps into, over and out of banked calls, and never shows the trampoline', async () => {
    const session = await debug(firmware, [
      'break main',
      'continue',
      'step',
      'next',
      'step',
      'finish',
      'next',
      'next',
      'next',
      'step',
      'print pointer',
    ]);
    expect(session.all).not.toContain('__sdcc');
    expect(session[2]).toContain(`in_one (value=1) at one.c:${lineOf(BANKED_FILES['one.c'], 'entry')}`);
    expect(session[4]).toContain('in_two (value=10, scale=3) at two.c');
    expect(session.of('finish')).toMatch(/in_one .*Value returned is \$\d+ = 132/s);
    expect(session.all).toContain('in_seven (value=2) at seven.c');
    expect(session.of('print pointer')).toMatch(/0x878000 <in_seven>$/);
  });
});

it('runs opcodes that mean a return and a trap on x86 like any others', async () => {
  const firmware = assemble(
    'mov r4,#7 \n lcall outer \n sjmp . \n outer: lcall inner \n ret \n inner: clr c \n xch a,r4 \n inc a \n ret',
  );
  const session = await debug(firmware, [
    'break *0x80000b',
    'break *0x80000c',
    'break *0x800005',
    'continue',
    'backtrace',
    'continue',
    'continue',
    'print $a',
  ]);
  expect(session.of('backtrace').match(/0x\w+/g)).toEqual(['0x0080000b', '0x0080000a', '0x00800005', '0x00d00001']);
  expect(session.of('print $a')).toBe('8');
});

it('refuses to force a return, and the firmware goes on unharmed', async () => {
  const session = await debug(compile(files), [...runTo('base'), 'return', ...runTo('pointer'), 'print result']);
  expect(session.of('print result'), session.all).toBe('120');
});

describe.each(['small', 'large', 'large --stack-auto'])('optimised code in the %s model', (model) => {
  const source = fixtures('optimised.c');
  const firmware = compile(source, MODELS[model]);
  const at = (mark) => lineOf(source['optimised.c'], mark);

  it('a breakpoint is hit only when its own line runs', async () => {
    const session = await debug(firmware, [
      'list main',
      ...['skipped', 'case', 'measured'].map((mark) => `break ${at(mark)}`),
      'continue',
      'print/d length',
    ]);
    expect([shownMark(session.of('continue')), session.of('print/d length')]).toEqual(['measured', '6']);
  });

  it('a swap that made no code does not leave the old values showing', async () => {
    const session = await debug(firmware, [`break optimised.c:${at('swapped')}`, 'continue', 'print/d low']);
    expect(session.of('print/d low')).toMatch(/^(5|<optimized out>)$/);
  });

  it('step stops before the body of a one-line function, and a table of code pointers can be followed', async () => {
    const session = await debug(firmware, [
      `break optimised.c:${at('bump')}`,
      'continue',
      'step',
      'print/d *counter',
      'print names',
    ]);
    expect(session.of('print/d *counter')).toBe('0');
    expect(session.of('print names')).toMatch(/^\{0x80\w+ .*"one", 0x80\w+ .*"two"\}$/);
  });

  it('a watchpoint sees each of two writes on one line', async () => {
    const session = await debug(firmware, [
      'break bump',
      'continue',
      'watch level',
      'set output-radix 16',
      ...Array(4).fill('continue'),
    ]);
    expect(changesIn(session.all)).toEqual(['0x1 > 0x101', '0x101 > 0x202', '0x202 > 0x1111', '0x1111 > 0x0']);
  });
});
