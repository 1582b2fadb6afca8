import { describe, expect, it } from 'vitest';
import { compileFault, FAULTS } from '../support/checks.js';
import { cc25emu, debug } from '../support/processes.js';
import { lineOf, writeFiles } from '../support/sdcc.js';

const line = (mark) => lineOf(FAULTS['faults.c'], mark);
const firmware = compileFault('WRITE_TO_HOLE');
const place = `faults.c:${line('WRITE_TO_HOLE')} in run`;
const REPORT = `${place}: a write to xdata 0x2000, where there is no memory [bad-write]
  #0 ${place}
  #1 faults.c:${line('main')} in main
`;

describe('run --check', () => {
  const run = (...flags) => cc25emu(['run', '--check', firmware, '--until', 'done', ...flags]);

  it('ends at the first finding, with exit code 1', async () => {
    expect(await run()).toMatchObject({ code: 1, stdout: '', stderr: `cc25emu: ${REPORT}` });
  });

  it('leaves out checks by name, and refuses a name that it does not know', async () => {
    expect(await run('--skip-check', 'reentry, Bad-Write')).toMatchObject({ code: 0, stderr: '' });
    const { code, stderr } = await run('--skip-check', 'stack');
    expect([code, stderr]).toEqual([
      2,
      expect.stringMatching(/^cc25emu: --skip-check.*choices are stack-overflow.*\n$/),
    ]);
  });

  it('stops gdb at the fault, even within `next` and again after going back, and fails the run in the end', async () => {
    const flags = ['--check', '--until', 'done'];
    const commands = ['break main', 'continue', 'next', 'bt', 'stepi', 'reverse-continue', 'continue', 'continue'];
    const [, , next, backtrace, , back, again, end] = await debug(firmware, commands, flags);
    expect(next).toContain(`${REPORT}\nProgram received signal SIGABRT`);
    expect(backtrace).toMatch(RegExp(`^#0 .*run \\(\\) at .*faults.c:${line('WRITE_TO_HOLE')}\n#1 .* main `));
    expect(back).toContain('Breakpoint 1, main');
    expect(again).toContain(REPORT);
    expect(end).toContain('exited with code 01');
  });
});

describe('net', () => {
  const net = (scenario, ...flags) => {
    const cwd = writeFiles({ 'net.json': JSON.stringify({ version: 1, for: '10ms', ...scenario }) });
    return cc25emu(['net', 'net.json', ...flags], { cwd });
  };
  const node = (name, keys) => ({ name, firmware, ...keys });

  it('checks every node but those that say otherwise, and names the one at fault', async () => {
    const nodes = [node('a', { check: false }), node('b', { 'skip-check': 'bad-write' }), node('c')];
    expect(await net({ nodes }, '--check')).toMatchObject({ code: 1, stderr: `cc25emu: c: ${REPORT}` });
  });

  it('takes the keys of a node and of the whole run', async () => {
    const nodes = [node('a'), node('b', { check: true })];
    expect(await net({ nodes })).toMatchObject({ code: 1, stderr: `cc25emu: b: ${REPORT}` });
    expect(await net({ nodes, check: true, 'skip-check': ['bad-write'] })).toMatchObject({ code: 0, stderr: '' });
  });
});
