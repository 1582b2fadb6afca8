import { describe } from 'vitest';
import { COORDINATORS } from './z-stack.js';
import { testNetwork } from './zigbee-network.js';

describe.each([COORDINATORS.homeByUart, COORDINATORS.threeByUart])('under zigbee-herdsman, $name', (coordinator) =>
  testNetwork(coordinator),
);
