import { describe } from 'vitest';
import { COORDINATORS } from './z-stack.js';
import { testNetwork } from './zigbee-network.js';

describe.each([COORDINATORS.homeByUsb, COORDINATORS.threeByUsb])('under zigbee-herdsman, $name', (coordinator) =>
  testNetwork(coordinator),
);
