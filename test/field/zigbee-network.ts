// A Zigbee network of two unmodified Z-Stack images, under the real zigbee-herdsman.

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { folder, NODE_22 } from '../support/field.js';
import { cc25emu, start, startEmulator } from '../support/processes.js';
import { ROOT, scratchFolder, tool, writeFiles } from '../support/sdcc.js';
import { ROUTER } from './z-stack.js';

const HOST = join(ROOT, 'test/field/zigbee-host.js');
const HERDSMAN = folder && join(folder, 'node_modules/zigbee-herdsman');
const canRun = Boolean(ROUTER && NODE_22 && existsSync(HERDSMAN));

// What zigbee-host.js asks for, and the model that Zigbee2MQTT knows this router by.
const NETWORK = { panID: 0x1a63, extendedPanID: '0xcc25e30102030405', channel: 15 };
const NETWORK_KEY = '0102030405060708090a0b0c0d0e0f10';
const MODEL = 'lumi.router';
/** "ZigBeeAlliance09", under which a coordinator sends the network key to a device that joins. */
const TRUST_CENTRE_KEY = '5a6967426565416c6c69616e63653039';

/** Runs both chips on their flash files until the host is done. Resolves to what the host reported, by step. */
async function runNetwork(cwd, { chip, port, failsAtBackup }, { coordinator, router }, tasks) {
  const nodes = [
    { name: 'coordinator', firmware: coordinator, chip, [port]: 'tcp:0', flash: 'coordinator.bin' },
    { name: 'router', firmware: router, uart0: 'none', flash: 'router.bin' },
  ];
  writeFiles({ 'network.json': JSON.stringify({ version: 1, nodes }) }, cwd);
  // Not `max`: the time for which joining is permitted must outlast the host's own waits.
  const emulator = startEmulator(['net', 'network.json', '--speed', '4', '--pcap', 'air.pcapng'], { cwd });
  const path = `tcp://127.0.0.1:${await emulator.portOf(port)}`;
  const host = await start(NODE_22, [HOST, HERDSMAN, path, cwd, ...tasks, ...(failsAtBackup ? [] : ['backup'])]).exited;
  emulator.child.kill('SIGTERM');
  await emulator.exited;
  expect([host.code, emulator.code], host.stderr).toEqual([0, 0]);
  expect(emulator.stderr).not.toContain('warning');
  const reports = host.stdout.trim().split('\n');
  return Object.fromEntries(reports.map((line) => JSON.parse(line)).map(({ step, value }) => [step, value]));
}

/** The distinct values of a field, in the packets that pass a filter. */
function decoder(cwd) {
  const keys = [TRUST_CENTRE_KEY, NETWORK_KEY].flatMap((key) => ['-o', `uat:zigbee_pc_keys:"${key}","Normal",""`]);
  const capture = ['-n', '-r', 'air.pcapng', ...keys];
  return (filter, field = 'frame.number') => {
    const lines = tool('tshark', [...capture, '-Y', filter, '-T', 'fields', '-e', field], cwd).split('\n');
    return [...new Set(lines.filter(Boolean))];
  };
}

/** A payload stays encrypted if its integrity code is wrong, so tshark also judges the AES unit. */
function expectSoundRead(decode) {
  expect(decode('_ws.malformed || !(wpan.fcs_ok == 1) || zbee_sec.encrypted_payload')).toEqual([]);
  expect(decode('zbee_zcl_general.basic.attr_id == 5', 'zbee_zcl.attr.str')).toEqual([MODEL]);
}

async function writeByCcTool(cwd, chip, image) {
  const probe = ['probe', '--chip', chip, '--flash', 'coordinator.bin'];
  const { stdout } = await cc25emu([...probe, '--', 'cc-tool', '-e', '-w', image, '-v'], { cwd });
  expect(stdout).toMatch(/Verifying[^]*Completed/);
}

/** Two tests, of which the second goes on from the files of the first. */
export function testNetwork(coordinator, { byCcTool = false } = {}) {
  const { chip, image, type } = coordinator;
  const test = it.skipIf(!canRun || !image);
  let cwd;

  test('forms a network, which the router joins, and tshark decodes it', { timeout: 300_000 }, async () => {
    cwd = scratchFolder();
    if (byCcTool) await writeByCcTool(cwd, chip, image);
    const images = { coordinator: byCcTool ? undefined : image, router: ROUTER };
    const steps = await runNetwork(cwd, coordinator, images, ['join']);
    expect(steps).toMatchObject({ version: type, network: NETWORK, interview: 'successful', read: { modelId: MODEL } });
    expect(steps.start).not.toBe('resumed');

    const decode = decoder(cwd);
    expectSoundRead(decode);
    expect(decode('wpan.cmd == 2', 'wpan.assoc.status')).toEqual(['0x00']);
    expect(decode('zbee_aps.cmd.key_type == 1', 'zbee_aps.cmd.key')).toEqual([NETWORK_KEY]);
    // The router's announcement, and its node, simple and endpoint descriptors.
    expect(decode('zbee_zdp', 'zbee_aps.zdp_cluster')).toEqual(
      expect.arrayContaining(['0x0013', '0x8002', '0x8004', '0x8005']),
    );
  });

  test('has that network after a restart on the same flash files', async () => {
    const steps = await runNetwork(cwd, coordinator, {}, []);
    expect(steps).toMatchObject({ start: 'resumed', network: NETWORK, read: { modelId: MODEL } });

    const decode = decoder(cwd);
    expectSoundRead(decode);
    expect(decode('wpan.cmd == 1'), 'association requests').toEqual([]);
  });
}
