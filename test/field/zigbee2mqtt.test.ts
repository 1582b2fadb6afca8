// The real Zigbee2MQTT and mosquitto, with the scenario and the configuration that docs/zigbee2mqtt.md gives.

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parse, stringify } from 'yaml';
import { blockMatching, readPage } from '../docs/markdown.js';
import { folder, NODE_22 } from '../support/field.js';
import { freePort } from '../support/free-port.js';
import { start, startEmulator } from '../support/processes.js';
import { tool, writeFiles } from '../support/sdcc.js';
import { COORDINATORS, ROUTER } from './z-stack.js';

const ZIGBEE2MQTT = folder && join(folder, 'node_modules/zigbee2mqtt/cli.js');
/** Debian puts mosquitto there. */
const PATH = `${process.env.PATH}:/usr/sbin`;
const canRun = Boolean(ROUTER && NODE_22 && existsSync(ZIGBEE2MQTT));
const { blocks } = await readPage('docs/zigbee2mqtt.md');

async function startBroker() {
  const port = await freePort();
  const cwd = writeFiles({ 'broker.conf': `listener ${port} 127.0.0.1\nallow_anonymous true\n` });
  await start('mosquitto', ['-c', 'broker.conf'], { cwd, env: { PATH } }).waitFor('stderr', /running/);
  const request = (name: string, payload: object) => {
    const topic = `zigbee2mqtt/bridge/request/${name}`;
    tool('mosquitto_pub', ['-h', '127.0.0.1', '-p', port, '-t', topic, '-m', JSON.stringify(payload)]);
  };
  return { port, request };
}

async function writeProject({ chip, port, image }, brokerPort: string): Promise<string> {
  const adapterPort = await freePort();
  const scenario = parse(blockMatching(blocks, /^nodes:/m));
  Object.assign(scenario.nodes[0], { chip, firmware: image, uart0: undefined, [port]: `tcp:${adapterPort}` });
  scenario.nodes[1].firmware = ROUTER;
  const configuration = blockMatching(blocks, /^serial:/m)
    .replace('1883', brokerPort)
    .replace('6638', adapterPort);
  return writeFiles({ 'zigbee.yaml': stringify(scenario), 'configuration.yaml': configuration });
}

/** Starts both programs, and ends them when `use` is done with Zigbee2MQTT's log. */
async function session(cwd: string, port: string, use: (logs: (pattern: RegExp) => Promise<string[]>) => unknown) {
  const emulator = startEmulator(['net', 'zigbee.yaml'], { cwd });
  await emulator.portOf(port);
  // After a failure it would otherwise serve a web page, on every interface.
  const env = { PATH, ZIGBEE2MQTT_DATA: cwd, Z2M_ONBOARD_NO_SERVER: '1' };
  const bridge = start(NODE_22, [ZIGBEE2MQTT], { cwd, env });
  await bridge.waitFor('stdout', /Zigbee2MQTT started!/);
  await use((pattern) => bridge.waitFor('stdout', pattern));
  for (const { child, exited } of [bridge, emulator]) {
    child.kill('SIGINT');
    await exited;
  }
  expect(emulator.stderr).not.toContain('warning');
}

for (const coordinator of Object.values(COORDINATORS).filter((each) => !('failsAtBackup' in each))) {
  const name = `under Zigbee2MQTT, ${coordinator.name} admits the router, and still reaches it after a restart`;
  it.skipIf(!canRun || !coordinator.image)(name, { timeout: 600_000 }, async () => {
    const broker = await startBroker();
    const cwd = await writeProject(coordinator, broker.port);
    await session(cwd, coordinator.port, async (logs) => {
      broker.request('permit_join', { time: 254 });
      const [outcome] = await logs(/identified as: .*|Failed to interview/);
      expect(outcome).toContain('Custom devices (DiY) CC2530 router');
    });
    await session(cwd, coordinator.port, async (logs) => {
      broker.request('networkmap', { type: 'raw', routes: false });
      const [, payload] = await logs(/response\/networkmap', payload '(.*)'\n/);
      const { nodes } = JSON.parse(payload).data.value;
      // A node that does not answer for its table of neighbours has "lqi" under `failed`.
      expect(nodes).toMatchObject([
        { type: 'Coordinator', failed: [] },
        { type: 'Router', failed: [] },
      ]);
    });
  });
}
