import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    setupFiles: ['test/support/set-up.ts'],
    globalSetup: ['test/support/scratch-root.ts'],
    // Most tests start SDCC, gdb or s51.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
