import { defineConfig } from 'vitest/config';
import usual from '../../vitest.config.js';

const HOUR = 3_600_000;

// `npm run soak`: runs that are too long for CI.
export default defineConfig({
  test: { ...usual.test, include: ['test/soak/*.soak.ts'], testTimeout: HOUR, hookTimeout: HOUR, reporters: 'verbose' },
});
