// A round that never returns blocks its own thread's timers, so another thread watches it and ends the process.

import { Worker } from 'node:worker_threads';

const LIMITS = { cpuSeconds: 15, idleSeconds: 120, megabytes: 1500 };

const WATCH = `
  const { name, seed, rounds, limits } = require('node:worker_threads').workerData;
  const cpuSeconds = () => Object.values(process.cpuUsage()).reduce((user, system) => user + system) / 1e6;
  let began = {};
  setInterval(() => {
    const round = Atomics.load(rounds, 0);
    if (round !== began.round) began = { round, cpu: cpuSeconds(), wall: process.uptime() };
    const hangs = cpuSeconds() - began.cpu > limits.cpuSeconds || process.uptime() - began.wall > limits.idleSeconds;
    if (!hangs && process.memoryUsage.rss() < limits.megabytes * 2 ** 20) return;
    const again = 'CC25EMU_SEED=' + seed + ' CC25EMU_FUZZ_RUNS=' + round;
    require('node:fs').writeSync(2, name + (hangs ? ' hangs: ' : ' eats memory: ') + again + ' repeats this\\n');
    process.kill(process.pid, 'SIGKILL');
  }, 100);
`;

export function startWatchdog(name: string, seed: number): { beginRound: () => void; stop: () => Promise<number> } {
  const rounds = new Int32Array(new SharedArrayBuffer(4));
  const worker = new Worker(WATCH, { eval: true, execArgv: [], workerData: { name, seed, rounds, limits: LIMITS } });
  return { beginRound: () => void Atomics.add(rounds, 0, 1), stop: () => worker.terminate() };
}
