import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { expect, it } from 'vitest';
import { PROGRAM } from '../../support/processes.js';
import { compile, fixtures, MODELS, writeFiles } from '../../support/sdcc.js';

const SIMULATORS = [['s51'], [process.execPath, PROGRAM, 's51']];

function simulate([program, ...words], args, cwd, input = '') {
  const result = spawnSync(program, [...words, ...args], { cwd, input, encoding: 'latin1', timeout: 60_000 });
  expect(result.status, result.stderr).toBe(0);
  return result.stdout;
}

/** Without what cannot agree: times, the style of disassembly, and s51's echo and its lines on a plain 8051. */
function comparable(output, script) {
  const ignored = /^(?:$|0> |Host usage|Loading|Operation|Time in|Inst=)/;
  return stripVTControlCharacters(output)
    .replace(/[^\n -~]/g, '')
    .replace(/\n0x\w{4} +<.*>:.*\n/g, '')
    .split('\n')
    .map((line) => line.trimEnd())
    .filter((line) => !script.includes(line) && !ignored.test(line))
    .map((line) =>
      line
        .replace(/(0x\w{4}) [ FD?]{3}((?:\w\w ){1,3}) *[a-zA-Z]{2,5}(?: .*)?$/, '$1 $2')
        .replace(/\d+ ticks.*|frequency=.*|[\d.]+ sec \(\d+ clks\)/, 'TIME')
        .replace(/, avg=.*|(?<=^Event .*\]):.*/, ''),
    );
}

it('a script of loading, breakpoints, stepping and dumps prints what it does on s51', () => {
  const cwd = dirname(compile(fixtures('squares.c'), MODELS.small));
  const map = readFileSync(join(cwd, 'squares.map'), 'utf8');
  const at = (name) => Number(`0x${new RegExp(`([0-9A-F]{8}) +_${name}\\b`).exec(map)[1]}`);
  const script = [
    ...['fill iram 0 0xff 0', 'fill xram 0 0x1ff 0x41', 'file "squares.ihx"', 'set error stack off', 'pc'],
    ...[`tbreak ${at('main')}`, `b ${at('square')} 2`, 'run', 'info breakpoints', 'r', 'state', 'info reg'],
    ...['step', 's 3', 'next', 'n', 'go', `clear ${at('square')}`, 'clear 5'],
    ...[`break xram w ${at('total')}`, 'run', 'delete', `tbreak iram w ${at('count')}`, 'run', 'del'],
    ...[`break xram w ${at('where') + 3}`, 'run', 'delete', 'dx 0 0x13', 'di 8 9', 'dch 0 0x10', 'dx 0x20'],
    ...['dump /h xram 3 0x14', 'dump /i xram 0 0x4f', 'dump xram 0x186 0x199', 'dump 0', 'dump sfr 0x81 0x81'],
    ...['set mem xram 0x10 1 2 0xff', 'set memory xram 0x188 "text"', 'set bit 3 1', 'set mem sfr 0xf0 200'],
    ...[
      'get sfr 0xe0 0xf0',
      'Where xram "text"',
      'expr 1+2*3',
      'expr /x 255',
      'xram[0x11]=7',
      'expr xram[0x11]<<1',
      'PC',
    ],
    ...['reset', `break ${at('square')} 1 if "iram[${at('count')}]==3"`, 'run', 'dx 0 7', 'delete'],
    ...[`run ${at('main')} ${at('square')}`, `pc ${at('main')}`, 'step 2', 'next', 'next', 'next', 'next', 'quit'],
  ];
  writeFiles({ script: `${script.join('\n')}\n` }, cwd);
  const [theirs, ours] = SIMULATORS.map((simulator) => {
    const output = simulate(simulator, ['-t52', '-b', '-C', 'script'], cwd);
    // s51 buffers the line about loading apart from the rest.
    const [loaded] = /^\d+ words read.*\n/m.exec(output);
    return comparable(loaded + output.slice(output.indexOf('Breakpoint 1')).replace(loaded, ''), script);
  });
  expect(theirs.filter((line) => line.startsWith('Stop at'))).toHaveLength(17);
  expect(ours).toEqual(theirs);
});

it.each([
  ['flash', '0xffff'],
  ['nothing', '0x7654'],
  ['SRAM', '0x1e00'],
])("the simulator interface answers as s51's does, where this chip has %s", (_, address) => {
  const firmware = compile(fixtures('simulator-interface.c'), [...MODELS.small, `-DSIF_AT=${address}`], {
    debug: false,
  });
  const [theirs, ours] = SIMULATORS.map((simulator) => {
    const cwd = writeFiles({ 'in.txt': 'HAL' });
    const options = ['-b', '-I', `if=xram[${address}],in=in.txt,out=out.txt`, firmware];
    const output = simulate(simulator, options, cwd, 'run\n');
    const written = readFileSync(join(cwd, 'out.txt'), 'latin1');
    return { printed: /<!.*>/.exec(output)?.[0], stop: /Stop at.*/.exec(output)?.[0], written };
  });
  expect(theirs).toMatchObject({ written: 'IBM', printed: expect.stringMatching(/^<!01_020001.*>$/) });
  expect(theirs.stop).toMatch(/Program stopped itself/);
  expect(ours).toEqual(theirs);
});
