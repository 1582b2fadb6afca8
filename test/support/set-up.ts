import fc from 'fast-check';

// Seeded and quick. For a long hunt: CC25EMU_SEED=7 npx vitest run
export const SEED = Number(process.env.CC25EMU_SEED ?? 2530);

fc.configureGlobal({ seed: SEED, numRuns: 200 });
