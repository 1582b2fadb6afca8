// The Z-Stack images that the field tests know, by the names that they have in their archives.

import { pathOf } from '../support/field.js';

const UART = { chip: 'cc2530', port: 'uart0' };
const USB = { chip: 'cc2531', port: 'usb-serial' };
// SYS_VERSION's product, major, minor and maintenance numbers, and zigbee-herdsman's name for the product.
const HOME = { release: [0, 2, 6, 3], type: 'ZStack12' };
const THREE = { release: [2, 2, 7, 2], type: 'ZStack30x' };

export const COORDINATORS = {
  homeByUart: { name: 'Home 1.2 on a CC2530', ...UART, ...HOME, image: pathOf(/CC2530ZNP-Prod\.hex$/) },
  homeByUsb: { name: 'Home 1.2 on a CC2531', ...USB, ...HOME, image: pathOf(/CC2531ZNP-Prod\.hex$/) },
  threeByUart: {
    name: '3.0.x on a CC2530',
    ...UART,
    ...THREE,
    image: pathOf(/CC2530ZNP-with-SBL\.hex$/),
    // It is built with a UART buffer of 128 bytes, and falls silent at the longer answers that a backup asks for.
    failsAtBackup: true,
  },
  threeByUsb: { name: '3.0.x on a CC2531', ...USB, ...THREE, image: pathOf(/CC2531ZNP-with-SBL\.hex$/) },
};

export const ROUTER = pathOf(/router-cc2530-std\.hex$/);
