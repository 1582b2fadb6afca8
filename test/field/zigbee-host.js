// Starts zigbee-herdsman on a coordinator, as Zigbee2MQTT would, and reports each step as a line of JSON.
// Arguments: the package's folder, the serial path, a folder for its files, then any of `join`, to admit a device,
// and `backup`, to keep a backup of the coordinator.

import console from 'node:console';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import process from 'node:process';

const [packageFolder, path, folder, ...tasks] = process.argv.slice(2);
const { Controller, setLogger } = createRequire(import.meta.url)(packageFolder);
const report = (step, value) => console.log(JSON.stringify({ step, value }));
const log = (message) => console.error(typeof message === 'function' ? message() : message);
setLogger({ debug: process.env.HERDSMAN_DEBUG ? log : () => undefined, info: log, warning: log, error: log });

const port = { path, adapter: 'zstack' };
const controller = new Controller({
  // Version 11 renamed this.
  serialPort: port,
  transport: port,
  adapter: { disableLED: false },
  network: {
    panID: 0x1a63,
    extendedPanID: [0xcc, 0x25, 0xe3, 1, 2, 3, 4, 5],
    channelList: [15],
    networkKey: Array.from({ length: 16 }, (_, at) => at + 1),
  },
  databasePath: join(folder, 'database.db'),
  databaseBackupPath: join(folder, 'database.db.backup'),
  backupPath: tasks.includes('backup') ? join(folder, 'coordinator-backup.json') : undefined,
  acceptJoiningDeviceHandler: async () => true,
});

report('start', await controller.start());
report('version', (await controller.getCoordinatorVersion()).type);
report('network', await controller.getNetworkParameters());
if (tasks.includes('join')) {
  await controller.permitJoin(254);
  let interview;
  do [interview] = await once(controller, 'deviceInterview');
  while (interview.status === 'started');
  report('interview', interview.status);
}
const [router] = [...controller.getDevicesIterator((device) => device.type === 'Router')];
if (router) report('read', await router.endpoints[0].read('genBasic', ['modelId']));
await controller.stop();
process.exit(0);
