import { existsSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { cc25emu, startEmulator } from '../../support/processes.js';
import { assemble, compile, MODELS, writeFiles } from '../../support/sdcc.js';

/** Sends back three bytes from UART 0, each plus one, and then ends as SDCC's regression tests do. */
const ECHO = `#include <cc2530.h>
void main(void) {
  unsigned char i;
  P0SEL = 0x0c; U0GCR = 15; U0CSR = 0xc0;
  for (i = 0; i < 3; i++) {
    while (!URX0IF);
    URX0IF = UTX0IF = 0;
    U0DBUF = U0DBUF + 1;
    while (!UTX0IF);
  }
  while (U0CSR & 1);
  i = *(volatile char __xdata *)0x7000;
  i = *(volatile char __xdata *)0x7654;
  for (;;);
}`;

let spin;
beforeAll(() => {
  spin = assemble('loop: lcall callee\nsjmp loop\ncallee: inc 0x30\nret');
});

const s51 = (args, input, options) => cc25emu(['s51', '-q', ...args], { input, ...options });

describe('a script', () => {
  it("runs with the options and commands of SDCC's regression harness", async () => {
    const cwd = writeFiles({ 'in.txt': 'HAL' });
    const script = 'set error memory off\nbreak xram r 0x7654\nrun\nexpr DPTR\nstate\nquit\nstate\n';
    const result = await s51(['-t32', '-Sin=in.txt,out=out.txt', compile({ 'echo.c': ECHO }, MODELS.small)], script, {
      cwd,
    });
    expect(result).toMatchObject({ code: 0, stderr: '' });
    expect(result.stdout).toMatch(/^\d+ words read from [^]*Event `read' at xram\[0x7654\][^]*\n30292\n/);
    expect(result.stdout.match(/^Total time since last reset= [\d.]+ sec \(\d+ clks\)$/gm)).toHaveLength(1);
    expect(readFileSync(join(cwd, 'out.txt'), 'latin1')).toBe('IBM');
  });

  it('can step for a time, run commands at a breakpoint, call another script and write a dump to a file', async () => {
    const cwd = writeFiles({ 'more.cmd': '\ufeffbreak 5 # the callee\r\ncommands 1 iram[0x30]=0x41; delete\r\nrun' });
    const script = 'step 25 ms\nstate\nexec "more.cmd"\ndi 0x30 0x30 >dump.txt; step; di 0x30 0x30 >> dump.txt';
    const { stdout, code } = await s51([spin], script, { cwd });
    expect(code).toBe(0);
    expect(stdout).toMatch(/since last reset= 0\.025000/);
    expect(readFileSync(join(cwd, 'dump.txt'), 'latin1')).toBe('0x30 41 A\n0x30 42 B\n');
  });

  it('may come on stdin as Windows saves it', async () => {
    const { stdout, code } = await s51([], Buffer.from('\ufeffexpr 6*7 # é\r\nexpr 1', 'utf16le'));
    expect([stdout, code]).toEqual(['42\n1\n', 0]);
  });

  it('has each mistake named with its line, goes on, and ends with exit code 2', async () => {
    const mistakes = [
      ['frobnicate', /no command is called "frobnicate"/],
      ['dump eeprom 0 1', /no register or symbol is called "eeprom"/],
      ['dx 0x10000', /xram has no address 0x10000/],
      ['set mem iram 0xff 1 2', /iram has no address 0x100/],
      ['break', /expected break/],
      ['break 5 if (1', /ends early/],
      ['expr 1/0', /division by zero/],
      [`expr ${'('.repeat(2000)}`, /nests more than 64/],
      ['file "absent.ihx', /no closing quote/],
      ['file "absent.ihx"', /absent\.ihx: no such file/],
      [`dx 0 1 >${spin}`, /would destroy/],
      ['x'.repeat(100_000), /longer than the limit of 4096/],
    ];
    const { stdout, stderr, code } = await s51([spin], `${mistakes.map(([line]) => line).join('\n')}\nexpr 6*7\n`);
    const errors = stderr.trimEnd().split('\n');
    expect(errors.map((line) => /^cc25emu: stdin:(\d+): /.exec(line)?.[1])).toEqual(
      mistakes.map((_, at) => `${at + 1}`),
    );
    mistakes.forEach(([, pattern], index) => expect(errors[index]).toMatch(pattern));
    expect([stdout.split('\n').at(-2), code]).toEqual(['42', 2]);
  });

  it('works an address out once for an assignment, and cannot pile up commands without end', async () => {
    const nested = `${'xram['.repeat(30)}0${']=1'.repeat(30)}`;
    const script = `xram[0]=0\nxram[xram[0]=xram[0]+1]=7\n${nested}\nbreak 5\ncommands run${'; pc'.repeat(1000)}\nrun\n`;
    const { stdout, stderr } = await s51([spin], script);
    expect(stdout).toMatch(/\n0\n7\n1\n/);
    expect(stderr).toBe('cc25emu: stdin:6: more than 65536 commands wait their turn\n');
  });

  it('fails if the chip is still running when --for is over', async () => {
    expect(await s51(['--for', '10ms', '-G', spin], '')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/still running after 10ms/),
    });
  });
});

describe('the socket', () => {
  function client(port) {
    const socket = connect(port, '127.0.0.1')
      .setEncoding('latin1')
      .on('error', () => undefined);
    onTestFinished(() => void socket.destroy());
    let text = '';
    socket.on('data', (chunk) => (text += chunk));
    const closed = new Promise((resolve) => socket.on('close', () => resolve(text)));
    const until = async (pattern) => {
      while (!pattern.test(text)) await new Promise((resolve) => socket.once('data', resolve));
      return text;
    };
    return { socket, closed, until };
  }

  const exchange = (port, text) => {
    const { socket, closed } = client(port);
    socket.end(text);
    return closed;
  };

  it('lets Enter or another console stop the chip, outlives quit, and ends at kill', async () => {
    const emulator = startEmulator(['s51', '-qP', '-Z0', spin]);
    const port = await emulator.portOf('ucsim');
    const first = client(port);
    first.socket.write('run\n');
    await first.until(/started/);
    first.socket.write('\r\n');
    await first.until(/User stopped/);
    first.socket.write('run\n');
    await first.until(/started[^]*started/);
    expect(await exchange(port, 'run 0\nstate\nstop\nquit\nstate\n')).toMatch(
      /^\0Error: .*already running\n\0[^\0]*running\n\0\0$/,
    );
    await first.until(/User stopped[^]*User stopped/);
    first.socket.write('kill\n');
    expect((await emulator.exited).code).toBe(0);
  });

  it("gives a client's breakpoint commands no files, even when the user's console runs them", async () => {
    const cwd = writeFiles({ 'script.cmd': 'expr 4242\n' });
    const emulator = startEmulator(['s51', '-q', '-Z0', '-c', '-', spin], { cwd });
    const port = await emulator.portOf('ucsim');
    await exchange(port, 'break 5\ncommands 1 dx 0 1 >made\nbreak 7\ncommands 2 exec script.cmd\n');
    emulator.child.stdin.write('run\nrun\nkill\n');
    const { stdout, stderr } = await emulator.exited;
    expect(stderr.match(/a client can only load/g)).toHaveLength(2);
    expect([existsSync(join(cwd, 'made')), stdout.includes('4242')]).toEqual([false, false]);
  });

  it('serves other consoles while a script is refused line after line', async () => {
    const cwd = writeFiles({ 'bad.cmd': `${'bad\n'.repeat(200_000)}xram[0]=2\n` });
    const emulator = startEmulator(['s51', '-qP', '-Z0', '-c', '-', '-e', 'xram[0]=1', spin], { cwd });
    const other = client(await emulator.portOf('ucsim'));
    await other.until(/./);
    emulator.child.stdin.write('exec bad.cmd\n');
    await emulator.waitFor('stderr', /bad.cmd:1:/);
    other.socket.write('xram[0]\n');
    expect(await other.until(/\n/)).toContain('1\n');
  });

  it('is on loopback whatever --host says, reaches no other file, and does nothing for a browser', async () => {
    const cwd = writeFiles({ 'other.ihx': readFileSync(spin), 'script.cmd': 'expr 1\n' });
    const emulator = startEmulator(['s51', '-q', '-p', '', '-Z', '0', '--host', '127.0.0.2', '-e', 'xram[0]=1', spin], {
      cwd,
    });
    const port = await emulator.portOf('ucsim');
    expect(emulator.stderr).toContain('listening on 127.0.0.1:');

    const reaches = [
      'file "other.ihx"',
      'exec "script.cmd"',
      'dx 0 1 >made',
      'set hw simif fout "made"',
      'set hw simif fin "script.cmd"',
      `dx 0 1 >${spin}`,
    ];
    const answers = await exchange(port, `${reaches.join('\n')}\nfile "${spin}"\n`);
    expect(answers).toMatch(new RegExp(`^(?:Error: .*can only load the firmware.*\n){${reaches.length}}8 words read`));
    expect(existsSync(join(cwd, 'made'))).toBe(false);

    const body = '\r\nHost: 127.0.0.1\r\n\r\nxram[0]=2\nkill\n';
    expect(await exchange(port, `POST /;xram[0]=2; HTTP/1.1${body}`)).toBe('');
    expect(await exchange(port, `\x16\x03\x01;xram[0]=2${body}`)).toBe('');
    expect(await exchange(port, `expr ${'a'.repeat(5000)}${body}`)).toMatch(/^Error: the line is longer.*\n$/);
    expect(await exchange(port, 'xram[0]\n')).toBe('1\n');
  });
});
