import { join } from 'node:path';
import { expect, it } from 'vitest';
import { eventually } from '../support/probe.js';
import { tcpClient } from '../support/rsp-client.js';
import { compile, fixtures, MODELS, tool, writeFiles } from '../support/sdcc.js';
import { expectNoGrowth, startWatched } from './census.js';

const [SENSORS, PERIOD_SECONDS, HOURS] = [4, 5, 24];
const REPORTS_AN_HOUR = (SENSORS * 3600) / PERIOD_SECONDS;

/** Sensors take turns, and each counts from 0. */
const reports = Array.from({ length: HOURS * REPORTS_AN_HOUR }, (_, at) => {
  return { sender: 1 + (at % SENSORS), count: Math.floor(at / SENSORS) };
});

it('a day of a network leaks nothing, and each frame is in the capture and on the serial port', async () => {
  const firmware = compile(fixtures('sensor-star.c'), [...MODELS.small, `-DPERIOD=${PERIOD_SECONDS}`]);
  const nodes = [
    { name: 'hub', firmware, ieee: '00124b0000000000', uart0: 'tcp:0' },
    { name: 'sensor', firmware, ieee: '00124b0000000001', count: SENSORS },
  ];
  const folder = writeFiles({ 'star.json': JSON.stringify({ version: 1, nodes }) });
  const capture = join(folder, 'air.pcapng');
  const emulator = startWatched(['net', join(folder, 'star.json'), '--for', `${HOURS}h`, '--pcap', capture, '--stats']);
  const host = await tcpClient(await emulator.portOf('uart0'));

  const censusAt = async (hour) => {
    await eventually(() => host.socket.bytesRead >= 3 * REPORTS_AN_HOUR * hour || emulator.code !== undefined);
    return emulator.census();
  };
  expectNoGrowth(await censusAt(2), await censusAt(HOURS - 1));
  const { code, stderr } = await emulator.exited;
  expect([code, stderr.includes('warning')]).toEqual([0, false]);
  console.log(`${JSON.parse(stderr.trim().split('\n').at(-1)).hostSeconds} s on this host`);

  await host.closed;
  const [received] = await host.take(/^[^]*/);
  const expectedBytes = Buffer.from(reports.flatMap(({ sender, count }) => [sender, count & 0xff, count >> 8]));
  expect(Buffer.from(received, 'latin1').equals(expectedBytes)).toBe(true);

  const fields = ['frame.interface_name', 'wpan.seq_no', 'wpan.fcs_ok'].flatMap((field) => ['-e', field]);
  const frames = tool('tshark', ['-r', capture, '-T', 'fields', ...fields])
    .trimEnd()
    .split('\n');
  const expectedFrames = reports.flatMap(({ sender, count }) =>
    [`sensor-${sender}`, 'hub'].map((name) => `${name}\t${count & 0xff}\t1`),
  );
  expect(frames.length).toBe(expectedFrames.length);
  expect(frames.find((frame, at) => frame.replace('True', '1') !== expectedFrames[at])).toBeUndefined();
});
