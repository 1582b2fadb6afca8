// npm run fuzz -- [MINUTES] [TARGET...]: runs the files of test/fuzz in turn, each time with a fresh seed.

import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';

const FOLDER = 'test/fuzz';
const SUFFIX = '.test.ts';
const DEFAULT_MINUTES = 10;
/** For one test. More seeds find more than one long run does, and a failure is quicker to repeat. */
const LONGEST_TURN_SECONDS = 60;
/** Below the watchdog's limit on all memory, so that garbage is collected before it counts. */
const HEAP_MEGABYTES = 1024;

const fileOf = (target: string): string => `${FOLDER}/${target}${SUFFIX}`;
const testsIn = (target: string): number => readFileSync(fileOf(target), 'utf8').match(/\bfuzz\(/g)?.length ?? 1;

function passes(target: string, seconds: number): boolean {
  const seed = randomInt(2 ** 31);
  console.log(`${target}, seed ${seed}`);
  const env = {
    ...process.env,
    CC25EMU_SEED: String(seed),
    CC25EMU_FUZZ_SECONDS: String(seconds),
    NODE_OPTIONS: `--max-old-space-size=${HEAP_MEGABYTES}`,
  };
  const args = ['node_modules/vitest/vitest.mjs', 'run', fileOf(target), '--maxWorkers=1', '--bail=1'];
  const { status } = spawnSync(process.execPath, args, { env, stdio: ['ignore', 'ignore', 'inherit'] });
  if (status !== 0)
    console.log(
      `FAILED. To repeat it: CC25EMU_SEED=${seed} CC25EMU_FUZZ_RUNS=1000000 npx vitest run ${fileOf(target)}`,
    );
  return status === 0;
}

const known = readdirSync(FOLDER).flatMap((name) => (name.endsWith(SUFFIX) ? name.slice(0, -SUFFIX.length) : []));
const words = process.argv.slice(2);
const minutes = Number(words[0]) > 0 ? Number(words.shift()) : DEFAULT_MINUTES;
const unknown = words.find((word) => !known.includes(word));
if (unknown !== undefined) {
  console.error(`There is no target "${unknown}". Usage: npm run fuzz -- [MINUTES] [${known.join('|')}]...`);
  process.exit(2);
}

const targets = words.length > 0 ? words : known;
const secondsEach = (60 * minutes) / targets.reduce((sum, target) => sum + testsIn(target), 0);
const turns = Math.ceil(secondsEach / LONGEST_TURN_SECONDS);
const failed = new Set<string>();
for (let turn = 0; turn < turns; turn++) {
  for (const target of targets) if (!failed.has(target) && !passes(target, secondsEach / turns)) failed.add(target);
}
console.log(failed.size > 0 ? `Failed: ${[...failed].join(', ')}` : 'Nothing found.');
process.exitCode = failed.size > 0 ? 1 : 0;
