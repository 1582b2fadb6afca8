import { describe } from 'vitest';
import { COORDINATORS } from './z-stack.js';
import { testNetwork } from './zigbee-network.js';

describe('under zigbee-herdsman, Home 1.2 that cc-tool wrote to a CC2531', () =>
  testNetwork(COORDINATORS.homeByUsb, { byCcTool: true }));
