// The network in test/samples/snapshot-v*.bin. It has every kind of part and device, each with something under way, so
// that no list of records in the state is empty. Neither it nor its firmware may change, or old samples would not fit.

import { createNetwork } from 'cc25emu';
import { join } from 'node:path';
import { SPI_PINS } from './library.js';
import { ROOT } from './sdcc.js';

export const samplePath = (version) => join(ROOT, `test/samples/snapshot-v${version}.bin`);
export const USB_TEXT = `${'0123456789'.repeat(30)}.`;
/** A broadcast as mac.c sends it. */
export const FRAME = [0x41, 0xc8, 9, 0x62, 0x1a, 0xff, 0xff, ...Array(28).fill(7)];

export function sampleNetwork() {
  const network = createNetwork();
  // Built once from the sources of those names, so that they do not depend on the version of SDCC.
  const add = (name, part) => network.add(name, join(ROOT, `test/samples/snapshot-firmware/${name}.ihx`), { part });
  const [blink, mac] = [add('blink', 'cc2530f32'), add('mac', 'cc2531f128')];
  const [dongle, thermometer] = [add('usb-device', 'cc2540f128'), add('i2c', 'cc2533f32')];
  const state = { bytes: new Uint8Array(2), log: [] };
  blink.attachSpi({ sck: 'P0.4', mosi: 'P0.5', miso: 'P0.6', cs: 'P0.7' }, { state, receive: () => 0 });
  thermometer.attachTemperatureSensor();
  const [flash, port] = [blink.attachSpiFlash(SPI_PINS), dongle.attachUsbHost().openSerial()];
  return { network, blink, mac, thermometer, state, flash, port };
}

export function saveSample(path) {
  const { network, blink, thermometer, state, flash, port } = sampleNetwork();
  flash.contents.set([1, 2, 3], 0x10000);
  Object.assign(state, { bytes: Uint8Array.of(4, 5), log: ['six', Infinity] });
  thermometer.setTemperature(30);
  blink.uart0.waitFor('CC2530\nb');
  blink.pin('P2.0').drive(0, { after: '5ms' });
  port.write(USB_TEXT);
  network.air.inject(FRAME, { channel: 15 });
  blink.uart0.waitFor('link');
  network.saveFile(path);
  return network;
}
