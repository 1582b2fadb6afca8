import fc from 'fast-check';
import { spawnSync } from 'node:child_process';
import { expect } from 'vitest';
import { frame, MAX_PACKET_SIZE, PacketReader } from '../../protocol/rsp/framing.js';
import { GdbSession } from '../../stub/gdb/session.js';
import { DeviceList } from '../../src/board/device-list.js';
import { Loader } from '../../src/debug/loader.js';
import { load, seconds } from '../support/chip.js';
import { footprintOf } from '../support/footprint.js';
import { PROGRAM } from '../support/processes.js';
import { compile, fixtures } from '../support/sdcc.js';
import { travellers } from '../support/time-travel.js';
import { fuzz, mutatedText } from './harness.js';

const path = compile(fixtures('calls.c'));
const hexOf = (text) => Buffer.from(text).toString('hex');

/** What real gdb sends for the commands, without its many reads. */
function packetsFor(commands) {
  const args = ['set remote X-packet off', 'tbreak main', 'continue', ...commands].flatMap((each) => ['-ex', each]);
  const options = { env: { ...process.env, DEBUG: 'cc25emu:gdb' }, encoding: 'latin1' };
  const { stderr } = spawnSync(process.execPath, [PROGRAM, 'gdb', path, '--', '-nx', '-batch', ...args], options);
  return stderr.match(/(?<=cc25emu:gdb <- )(?!m|vFile:pread|q[fs]Thread).*/g);
}

// prettier-ignore
const OTHERS = [
  ...['c', 's', 'bc', 'bs', 'c800003', 'C05;800100', 'vCont;r800000,810000', '\x03', '?', 'D', 'k', 'R00', 'vAttach;1'],
  ...['g', 'p8', 'P8=00808300', 'P4=00ffef00', 'P5=00000000', 'P2c=ff', 'Pb=00', 'm0,ffff', 'me7ffe0,40', 'm1000020,3'],
  ...['M400081,1:ff', 'Ma00087,1:01', 'Ma000c9,1:0b', 'M6270,1:01', 'Mb000af,1:01', 'M3000020,3:010203', 'Xc00000,2:}\x03a'],
  ...['Z2,400008,4', 'Z3,a000e0,1', 'Z4,e7ffe0,2', 'z2,400008,4', 'Z0,d10001,1', 'Z1,800003,1;X3,220027', 'qCRC:c00000,100'],
  ...['vFlashErase:800000,800', 'vFlashWrite:800000:abc', 'vFlashDone', 'vFile:pread:3,10,0', 'vFile:fstat:3'],
  ...['qcc25emu.Disassemble:80ffff', 'Qcc25emu.Intent:line', 'QPassSignals:'],
];
// prettier-ignore
const MONITOR = [
  'help', 'reset', 'time', 'history', 'board', 'regs timer1', 'disassemble main 5', 'disassemble 0x87fff0 100',
  'pin P0.1=1.5V@+1ms', 'supply 1.2V', 'supply 3V@+1us', 'temperature 40', 'crystal 32kHz=off', 'get', 'set a.b=1',
];

/** A part of a real session, with other packets between its own, and some of either damaged. */
function sessions() {
  const real = packetsFor([
    ...['break factorial if n == 2', 'continue', 'print twice(4)', 'finish', 'delete', 'watch total', 'continue'],
    ...['reverse-continue', 'delete', 'next', 'reverse-step', 'tbreak depth', 'print depth(2)', 'finish', 'kill'],
  ]);
  const extra = fc.oneof(
    fc.constantFrom(...OTHERS),
    fc.constantFrom(...real),
    mutatedText([...real, ...OTHERS], [...',;:=}']),
    mutatedText(MONITOR).map((line) => `qRcmd,${hexOf(line)}`),
  );
  const place = fc.noBias(fc.nat(real.length));
  return fc.tuple(place, fc.array(fc.tuple(place, extra), { maxLength: 30, size: 'max' })).map(([length, extras]) => {
    const packets = real.slice(0, length);
    for (const [at, packet] of extras) packets.splice(at, 0, packet);
    return packets.filter(({ length }) => length <= MAX_PACKET_SIZE);
  });
}

const firmware = load(path);
const elfOf = () => Buffer.from('$#}*'.repeat(MAX_PACKET_SIZE));

fuzz(
  'a gdb session',
  sessions,
  (packets) => {
    const { debug, simulation } = travellers(firmware);
    debug.inputLog.devices = new DeviceList(debug.chip, { warn: () => undefined });
    const loader = new Loader(debug, firmware, () => undefined);
    const before = footprintOf(debug);
    const replies = [];
    const ignore = () => undefined;
    const link = {
      send: (payload) => replies.push(payload),
      stopAcknowledging: ignore,
      hangUp: ignore,
    };
    const program = { path: '/calls.elf', loader, elfOf };
    const session = new GdbSession(link, { debug, program, onKill: ignore, warn: ignore });
    for (const payload of packets) {
      if (payload === '\x03') session.interrupt();
      else expect(() => session.receive(payload), payload).not.toThrow();
      for (let slices = 3; slices > 0 && replies.length === 0; slices--)
        simulation.advance(simulation.now + seconds(0.001));
      if (replies.length === 0 && !debug.isHalted) session.interrupt();
      if (!['\x03', 'k', 'R'].includes(payload[0])) expect(replies, payload).not.toEqual([]);
      for (const reply of replies.splice(0))
        if (reply.length > MAX_PACKET_SIZE || /[$#*\u0100-\uffff]/.test(reply)) throw new Error(`no packet: ${reply}`);
    }
    session.close();
    // A call that gdb left from the past is ended when the chip is back in the present.
    simulation.advance(Math.max(simulation.now, debug.inputLog.end) + seconds(0.001));
    expect(footprintOf(debug)).toEqual(before);
  },
  { runs: 30 },
);

const STREAM = `+${OTHERS.slice(0, 30).map(frame).join('+')}\x03-`;

fuzz(
  "gdb's framing",
  fc.tuple(mutatedText([STREAM], [...'$#+-\x03']), fc.integer({ min: 1, max: 50 })),
  ([text, size]) => {
    const [whole, inPieces] = [new PacketReader(), new PacketReader()];
    const pieces = text.match(new RegExp(`[^]{1,${size}}`, 'g')) ?? [];
    const events = [...whole.read(text)];
    expect(pieces.flatMap((piece) => [...inPieces.read(piece)])).toEqual(events);
    const sent = text.toLowerCase();
    for (const payload of new Set(events.flatMap(({ payload }) => payload ?? [])))
      expect(sent.includes(frame(payload).toLowerCase())).toBe(true);
    // Whatever came before, the next packet is found.
    expect([...whole.read('$g#67')]).toEqual([{ kind: 'packet', payload: 'g' }]);
  },
);
