import { cpSync, readdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { cc25emu, startEmulator } from '../../support/processes.js';
import { compile, fixtures, lineOf, MODELS, scratchFolder, writeFiles } from '../../support/sdcc.js';

const FILES = fixtures('squares.c');
const at = (mark) => `squares.c:${lineOf(FILES['squares.c'], mark)}`;
const BARE = ':01000000AA55\n:00000001FF\n';
let firmware, options;

beforeAll(() => {
  firmware = compile(FILES, MODELS.small);
  // A process group of its own, so that a test can press Ctrl-C.
  options = { detached: true, cwd: scratchFolder(), env: { ...process.env, XDG_CACHE_HOME: scratchFolder() } };
});

/** Resolves to what each command printed. */
async function debug(path, commands) {
  const { stdout, stderr, code } = await cc25emu(['sdcdb', path], { ...options, input: `${commands.join('\n')}\n` });
  expect(code, stderr).toBe(0);
  const outputs = stdout.split('(sdcdb) ').slice(1);
  return Object.assign(
    outputs.map((text) => text.replace(/^\$\d+ = /, '').trim()),
    { stderr },
  );
}

it('sdcdb breaks, steps by lines, and reads and writes variables of each space', async () => {
  const session = [
    ['break main', ''],
    ['run', /Breakpoint 1, main\(\)/],
    ['next', /total \+= square/],
    ['next', /for \(count/],
    ['next', /total \+= square/],
    ['step', /square \(\) at .*\n.*return n \* n/],
    ['print n', /^1$/],
    ['finish', /}/],
    ['print count', /^0x01$/],
    [`break ${at('x')}`, ''],
    ['continue', `Breakpoint 2, main() at ${at('x')}`],
    ['print total', /^30$/],
    ['print flag', /^1$/],
    ['print name', '{0x68,0x69,0x00}'],
    ['set variable total = 100', ''],
    [`tbreak ${at('spin')}`, ''],
    ['continue', 'for (;;)'],
    ['print where', /x = 107,\s+y = 300/],
    ['info registers', /SP {2}: 0x20/],
    ['!dump flag', '0b-------1'],
    ['run', 'Start it from the beginning?'],
  ];
  const outputs = await debug(firmware, [...session.map(([command]) => command), 'y', 'print total']);
  session.forEach(([command, expected], index) => expect(outputs[index], command).toMatch(expected));
  expect(outputs[session.length]).toBe('0');
  expect(outputs.stderr).not.toMatch(/warning/);
});

it('Ctrl-C stops a running chip, and one at the prompt does not put the answers out of step', async () => {
  const greets = "U0CSR = 0x80; U0GCR = 11; P0SEL = 0x0c; U0DBUF = '~'; for (;;)";
  const source = `#include <cc2530.h>\n${FILES['squares.c'].replace('for (;;)', greets)}`;
  const running = startEmulator(['sdcdb', compile({ 'squares.c': source }, MODELS.small)], options);
  const type = async (command, pattern) => {
    const from = running.stdout.length;
    running.child.stdin.write(`${command}\n`);
    return running.waitFor('stdout', pattern, from);
  };
  await type('run', /~/);
  process.kill(-running.child.pid, 'SIGINT');
  await running.waitFor('stdout', /Simulator stopped at Address[^]*\(sdcdb\) $/);
  process.kill(-running.child.pid, 'SIGINT');
  expect((await type('print total', /\$1 = (.*)\n/))[1]).toBe('30');
  running.child.stdin.end();
  expect((await running.exited).code).toBe(0);
});

it('firmware in a folder with a long name and spaces can be debugged, and no other file can be loaded', async () => {
  const folder = join(scratchFolder(), 'a long name '.repeat(12));
  cpSync(dirname(firmware), folder, { recursive: true });
  writeFiles({ 'other.ihx': BARE }, options.cwd);
  const outputs = await debug(join(folder, 'squares'), [
    'break square',
    'run',
    '!file "other.ihx"',
    '!exec "other.ihx"',
  ]);
  expect(outputs[1]).toMatch(/Breakpoint 1, square\(\)/);
  for (const output of outputs.slice(2, 4)) expect(output).toMatch(/^Error: .*can only load the firmware/);
});

it('without a .cdb it says what to do', async () => {
  const path = join(writeFiles({ 'bare.ihx': BARE }), 'bare.ihx');
  expect(await cc25emu(['sdcdb', path])).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^cc25emu: .*--debug\n$/),
  });
});

it.each(['the_squares', 'the-squares'])('sdcdb starts though %s.asm is gone', async (name) => {
  const folder = scratchFolder();
  cpSync(dirname(compile({ [`${name}.c`]: FILES['squares.c'] }, MODELS.small)), folder, { recursive: true });
  rmSync(join(folder, `${name}.asm`));
  const image = readdirSync(folder).find((file) => file.endsWith('.ihx'));
  const [, stop, next] = await debug(join(folder, image), ['break main', 'run', 'next']);
  expect([stop, next]).toEqual([
    expect.stringMatching(/Breakpoint 1, main/),
    expect.stringMatching(/total \+= square/),
  ]);
});
