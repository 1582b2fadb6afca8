import { decode } from 'fast-png';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { ServedRun } from '../../run/served-run.js';
import { readScenario } from '../../run/scenario/scenario.js';
import { TICKS_PER_MILLISECOND } from '../../src/core/time.js';
import { ask } from '../../stub/control/client.js';
import { browserRequests } from '../support/browser-requests.js';
import { cc25emu, runGdb, startEmulator } from '../support/processes.js';
import { compile, fixtures, MODELS, ROOT, scratchFolder, writeFiles } from '../support/sdcc.js';
import { QUIET, servedRun } from '../support/served-run.js';

const BLINK = `${ROOT}examples/demo/blink.ihx`;
const MAC = compile(fixtures('mac.c'), [...MODELS.large, '-DPERIOD=512']);
/** Of the counts that mac.c keeps. */
const RECEIVED = 0x1008;

/** Starts a run that `make` makes from the options, and closes it with the test. */
async function controlled(make) {
  const ports = {};
  const served = make({ ...QUIET, announce: (key, address) => (ports[key] = Number(address.split(':')[1])) });
  onTestFinished(() => served.close(0));
  await served.start();
  const tell = (command, node) => ask({ host: '127.0.0.1', port: ports.control }, { command, node });
  return { served, ports, tell };
}

const oneChip = (flags = {}) =>
  controlled((options) => servedRun({ firmware: BLINK, control: 0, uart0: 'none', ...flags }, options));

function pairIn(folder, rest = {}) {
  const nodes = ['hub', 'far lamp'].map((name) => ({ name, firmware: MAC, dump: 'xdata:0x1000:12', ...rest[name] }));
  writeFiles({ 'net.json': JSON.stringify({ version: 1, nodes, ...rest.top }) }, folder);
  return join(folder, 'net.json');
}

const network = (path) => controlled((options) => new ServedRun(readScenario(path).spec, options));

function passing({ simulation }, milliseconds) {
  const end = simulation.now + milliseconds * TICKS_PER_MILLISECOND;
  return vi.waitUntil(() => simulation.now > end, { timeout: 20_000, interval: 5 });
}

const receivedBy = ({ nodes }) =>
  nodes.map(({ chip: { memory } }) => memory.sram[RECEIVED] | (memory.sram[RECEIVED + 1] << 8));

describe('cc25emu ctl', () => {
  it('cuts the power of a chip that runs on, and the recording repeats that', async () => {
    const record = join(scratchFolder(), 'run.jsonl');
    const emulator = startEmulator(['run', '--control', '0', BLINK, '--record', record]);
    const port = String(await emulator.portOf('control'));
    const ctl = (...words) => cc25emu(['ctl', '--port', port, ...words]);
    await emulator.waitFor('stdout', /Hello/);
    expect((await ctl('help')).stdout).toMatch(/^supply VOLTS/m);
    expect(await ctl('supply', '0')).toMatchObject({ code: 0, stdout: '', stderr: '' });
    expect(await ctl('temperature', '-10')).toMatchObject({ code: 0 });
    expect((await ctl('board')).stdout).toMatch(/^supply 0 V, -10 C, held in reset\n/);
    await ctl('supply 3V');
    await emulator.waitFor('stdout', /Hello[^]*Hello.*\n/);
    expect(await ctl('pin', 'P3.0=1')).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/^cc25emu: pin "P3.0=1": expected .*\n$/),
    });
    emulator.child.kill();
    const { stdout } = await emulator.exited;
    expect(await cc25emu(['run', '--replay', record])).toMatchObject({ code: 0, stdout, stderr: '' });
  });

  it('says so when the port is of another program', async () => {
    const server = createServer((socket) => socket.on('error', () => undefined).end('SSH-2.0\r\n'));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    await expect(ask({ host: '127.0.0.1', port: server.address().port }, { command: 'time' })).rejects.toThrow(
      /^control port 127.0.0.1:\d+: this is not the --control port of a cc25emu$/,
    );
  });
});

describe('--control', () => {
  it('resets a chip without halting it, and refuses what would do nothing', async () => {
    const { served, tell } = await oneChip();
    const resets = vi.fn();
    served.nodes[0].chip.resetListeners.add(resets);
    expect(await tell('reset')).toEqual({ text: 'Reset.\n' });
    expect(resets).toHaveBeenCalledOnce();
    await passing(served, 10);
    expect((await tell('halt')).error).toMatch(/^unknown command halt; the commands are help, reset, /);
    expect(await tell('link a b')).toEqual({ error: 'link: this run has only one chip' });
    expect((await tell('help')).text).toMatch(/^supply VOLTS/m);
  });

  it('presses a button, and reads it back', async () => {
    const record = join(scratchFolder(), 'run.jsonl');
    const { served, tell } = await oneChip({ device: 'pair=button:P0.1', record });
    const level = () => served.nodes[0].chip.ports.level({ port: 0, bit: 1 });
    expect([await tell('get pair.pressed'), level()]).toEqual([{ text: '0\n' }, 1]);
    await tell('set pair.pressed=1');
    expect([await tell('get pair.pressed'), level()]).toEqual([{ text: '1\n' }, 0]);
    expect((await tell('set pear.pressed=1')).error).toMatch(/pear.*pair/);
    await passing(served, 1);
    served.close(0);
    const replay = await oneChip({ replay: record });
    await replay.served.ended;
    expect(replay.served.nodes[0].chip.ports.level({ port: 0, bit: 1 })).toBe(0);
  });

  it('gives a screenshot of the display that is meant, and lets a client name no file', async () => {
    const folder = scratchFolder();
    const device = ['a=ssd1306:P1.2,P1.3', `b=ssd1306:P1.2,P1.3,0x3d,height=32,png=${folder}/b.png`];
    const { tell } = await oneChip({ device });
    expect(decode(Buffer.from((await tell('screenshot B')).png, 'base64'))).toMatchObject({ width: 128, height: 32 });
    expect((await tell('screenshot')).error).toMatch(/name a display; the board has a, b/);
    expect((await tell(`screenshot ${folder}/other.png`)).error).toMatch(
      /no display is called .* a file goes after -o/,
    );
    expect((await tell(`set b.png=${folder}/other.png`)).error).toMatch(
      /png can be given only as the device is attached/,
    );
    expect(readdirSync(folder)).toEqual(['b.png']);
  });

  it('wakes a run that waits for input at full speed', async () => {
    const { served, tell } = await oneChip({ speed: 'max', supply: '0' });
    await passing(served, 0);
    await tell('supply 3');
    await vi.waitUntil(() => served.nodes[0].chip.cpu.state.instructions > 0);
  });

  it('asks which node is meant', async () => {
    const { tell } = await network(pairIn(scratchFolder(), { top: { control: 0 } }));
    expect(await tell('nodes')).toEqual({ text: 'hub\nfar lamp\n' });
    expect(await tell('time')).toEqual({ error: 'choose a node with --node; the nodes are hub, far lamp' });
    expect(await tell('nodes', 'lamp')).toEqual({ error: 'no node is called "lamp"; the nodes are hub, far lamp' });
    await tell('temperature 70', 'far lamp');
    expect((await tell('board', 'far lamp')).text).toContain(' 70 C');
    expect((await tell('board', 'hub')).text).not.toContain(' 70 C');
    for (const [options, cause] of [
      ['path-loss=201', '"path-loss=201" is not from 0 to 200 dB'],
      ['frame-loss=', '"frame-loss=" is not a chance from 0 to 1, or a percentage'],
      ['off path-loss=1', 'one that is off has no losses to set'],
      ['80', '"80" is none of off, path-loss=DB, frame-loss=CHANCE and one-way'],
    ])
      expect(await tell(`link hub 'far lamp' ${options}`)).toEqual({ error: `link: ${cause}` });
  });

  it('breaks and mends links, which a replay and a snapshot keep', async () => {
    const folder = scratchFolder();
    const top = { control: 0, record: 'run.jsonl', 'save-snapshot': 'end.snapshot' };
    const { served, tell } = await network(pairIn(folder, { top }));
    /** Whether each node hears frames after the command. */
    const hearing = async (options) => {
      expect(await tell(`link hub "far lamp" ${options}`)).toEqual({ text: '' });
      await passing(served, 10);
      const before = receivedBy(served);
      await passing(served, 150);
      return receivedBy(served).map((count, node) => count > before[node]);
    };
    expect(await hearing('off')).toEqual([false, false]);
    expect(await hearing('path-loss=70dB one-way')).toEqual([false, true]);
    expect(await hearing('')).toEqual([true, true]);
    expect(await hearing('frame-loss=100% one-way')).toEqual([true, false]);
    served.close(0);
    const counts = receivedBy(served);

    const replay = await network(pairIn(folder, { top: { replay: 'run.jsonl' } }));
    await replay.served.ended;
    expect(receivedBy(replay.served)).toEqual(counts);
    const later = await network(pairIn(folder, { top: { snapshot: 'end.snapshot', for: '150ms' } }));
    await later.served.ended;
    expect(receivedBy(later.served).map((count, node) => count > counts[node])).toEqual([true, false]);
    expect(readFileSync(join(folder, 'run.jsonl'), 'utf8')).toMatch(/^\[\d+,1,"link",0,1,"broken",0]$/m);
  });

  it('has a link as it was when gdb goes back to before the change', async () => {
    const { served, ports, tell } = await network(
      pairIn(scratchFolder(), { top: { control: 0 }, hub: { gdb: 0, halt: true } }),
    );
    const [{ debug }] = served.nodes;
    const losses = [];
    debug.stopListeners.add(() => losses.push(served.simulation.air.linkOf(0, 1).pathLoss));
    const ctl = `shell ${process.execPath} ${ROOT}dist/cli/main.js ctl --port ${ports.control}`;
    const commands = ['break on_alarm', 'continue', 'continue', `${ctl} link hub 'far lamp' path-loss=99`, 'continue'];
    await runGdb([`target remote :${ports.gdb}`, ...commands, 'delete', 'reverse-continue']);
    expect(losses.slice(-2)).toEqual([99, 60]);
    expect(await tell('nodes')).toHaveProperty('text');
  });

  it('answers each line of a client that writes by hand, and refuses one that is too long', async () => {
    const { ports } = await oneChip();
    const lines = `{"command":"nodes"}\r\ntime\n{"command":"nodes","file":"x"}\n${' '.repeat(5000)}\n{"command":"time"}\n`;
    const replies = (await text(connect(ports.control, '127.0.0.1').end(lines))).trimEnd().split('\n');
    const notJson = { error: expect.stringMatching(/^expected a line of JSON/) };
    expect(replies.map((line) => JSON.parse(line))).toEqual([
      { text: 'blink\n' },
      notJson,
      notJson,
      { error: 'a request is at most 4096 bytes' },
    ]);
  });

  it('takes no command from a web page', async () => {
    const { served, ports } = await oneChip();
    for (const request of Object.values(browserRequests('\n{"command":"supply 0"}\n'))) {
      const socket = connect(ports.control, '127.0.0.1').end(request, 'latin1');
      expect(await text(socket).catch(() => '')).toBe('');
    }
    expect(served.nodes[0].chip.board.supply).toBeGreaterThan(2);
  });
});
