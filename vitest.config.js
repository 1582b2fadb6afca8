import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    setupFiles: ['test/support/set-up.ts'],
    globalSetup: ['test/support/scratch-root.ts'],
    // As for users, who have it in node_modules.
    server: { deps: { external: [/\/dist\/library\//] } },
    // The default leaves a core free, which on a two-core machine is half of it.
    maxWorkers: '100%',
    // Loading the emulator afresh for each file would take a fifth of the time.
    isolate: false,
    // Most tests start SDCC, gdb or s51.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
