import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { hexFile } from '../support/intel-hex.js';
import { ccTool, erased, fileOf, randomImage, scratchPath, serveDebugPort } from '../support/probe.js';
import { cc25emu, PROGRAM, start } from '../support/processes.js';
import { ROOT, tool } from '../support/sdcc.js';

const BLINK = `${ROOT}examples/demo/blink.ihx`;

it.each([
  ['cc2530f256', 256],
  ['cc2533f64', 64],
])('it fills a %s, which it and cc-tool both read back', async (part, kilobytes) => {
  const size = kilobytes * 1024;
  const { at } = await serveDebugPort(['--chip', part, '--flash', fileOf('chip.bin', randomImage(size, 2))]);
  const image = randomImage(size);
  const [hex, raw, theirs] = ['back.hex', 'back.bin', 'theirs.bin'].map(scratchPath);
  expect(await cc25emu(['flash', fileOf('image.bin', image), ...at, '--read', hex])).toMatchObject({
    stdout: '',
    stderr: `erase: ${part}\nwrite: ${kilobytes} KB\nverify: ${kilobytes} KB\nread: ${kilobytes} KB\n`,
    code: 0,
  });
  tool('objcopy', ['-I', 'ihex', '-O', 'binary', hex, raw]);
  await ccTool(at, ['-r', theirs]);
  expect([raw, theirs].map((path) => readFileSync(path).equals(image))).toEqual([true, true]);
});

it('the firmware starts afterwards, and --verify-only names the first difference', async () => {
  const emulator = await serveDebugPort();
  await cc25emu(['flash', BLINK, '--port', `localhost:${emulator.port}`]);
  await emulator.waitFor('stdout', /blink/);
  expect((await cc25emu(['flash', BLINK, ...emulator.at, '--verify-only'])).code).toBe(0);
  const other = fileOf('other.hex', hexFile([0x12340, [0xff, 0xff, 0x12]]));
  expect(await cc25emu(['flash', other, ...emulator.at, '--verify-only'])).toMatchObject({
    stderr: expect.stringContaining('other.hex: the flash has 0xff at 0x12342, where this has 0x12'),
    code: 1,
  });
});

it('it writes and verifies an image that locks the chip, which then only --erase opens', async () => {
  const { at } = await serveDebugPort(['--chip', 'cc2530f32']);
  const locking = fileOf('locking.hex', hexFile([0, [0x80, 0xfe]], [0x7ff0, new Array(16).fill(0)]));
  const back = scratchPath('back.bin');
  expect((await cc25emu(['flash', locking, ...at])).code).toBe(0);
  expect(await cc25emu(['flash', ...at, '--read', back])).toMatchObject({
    stderr: expect.stringContaining('debug lock'),
    code: 2,
  });
  await cc25emu(['flash', ...at, '--erase', '--read', back]);
  expect(readFileSync(back).equals(erased(0x8000))).toBe(true);
});

it('mistakes are refused in one line, before the chip is touched', async () => {
  const live = scratchPath('live.bin');
  const { at } = await serveDebugPort([BLINK, '--chip', 'cc2530f128', '--flash', live]);
  for (const [args, cause] of [
    [at, 'name a firmware file'],
    [[fileOf('big.bin', randomImage(0x40000)), ...at], 'has 128 KB; it would fit --chip cc2530f256'],
    [[fileOf('page.hex', '<!DOCTYPE html>'), ...at], 'a web page'],
    [['--erase', '--read', '/no/such/folder/x.bin', ...at], 'no such file'],
    [['--erase', '--read', live, ...at], 'an emulator has this open'],
    [['--erase', '--read', 'new/', ...at], 'a folder'],
    [[BLINK, '--read', BLINK, ...at], 'would destroy'],
    [[BLINK, '--erase', '--verify-only', ...at], 'cannot go with'],
  ]) {
    const { stderr, code } = await cc25emu(['flash', ...args]);
    expect([stderr.split('\n'), code]).toEqual([[expect.stringContaining(cause), ''], 2]);
  }
  expect((await cc25emu(['flash', BLINK, ...at, '--verify-only'])).code).toBe(0);
});

it('a terminal gets a progress bar', async () => {
  const { port } = await serveDebugPort(['--chip', 'cc2530f32']);
  const command = `"${process.execPath}" "${PROGRAM}" flash "${BLINK}" --port ${port}`;
  const { stdout } = await start('script', ['-qec', command, '/dev/null']).exited;
  expect(stdout).toMatch(/write \[[-=]+\] \d+%/);
});
