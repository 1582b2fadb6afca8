import { hexBytes } from '../protocol/format.js';
import { MAX_DAYS, type Ticks, TICKS_PER_SECOND } from '../src/chip/time.js';
import { ENDING_SIGNALS } from '../stub/host/terminal.js';
import type { Machine } from '../stub/machine.js';
import { World } from '../stub/world.js';
import type { Plan } from './plan.js';
import { showProgress } from './progress.js';
import { complain, ExitCode, say } from './report.js';
import { beginStats } from './stats.js';
import type { Dump } from './values.js';

const MOST_FLUSH_MS = 1000;

function printDumps({ chip: { memory } }: Machine, prefix: string, dumps: readonly Dump[]): void {
  for (const { title, space, address, length } of dumps) {
    const bytes = Array.from({ length }, (_, offset) => memory.peek(memory.locate(space, address + offset)));
    process.stdout.write(`${prefix}${title}: ${hexBytes(bytes, ' ')}\n`);
  }
}

/** Weakly, because an editor makes a new world at each restart, and each has its history. */
function endOnSignals(world: WeakRef<World>): void {
  for (const signal of ENDING_SIGNALS) {
    process.once(signal, () => {
      world.deref()?.end('quit');
      // A reader that takes no more output must not keep us alive.
      setTimeout(() => process.exit(), MOST_FLUSH_MS).unref();
    });
  }
}

/** For a run that is to end by itself. How long an --until takes is not known. */
function showRunProgress({ timeline }: World, plan: Plan): (() => void) | undefined {
  const end = Math.min(plan.timeLimit ?? Infinity, plan.replay?.end?.time ?? Infinity);
  if (plan.hasConsole || (end === Infinity && plan.nodes.every(({ until }) => until === undefined))) return undefined;
  const seconds = (ticks: Ticks): string => `${(ticks / TICKS_PER_SECOND).toFixed(1)} s`;
  const title = plan.replay ? 'replay' : 'run';
  return showProgress(() => {
    const now = timeline.now - timeline.timeSpentFlashing;
    if (end === Infinity) return { title, detail: `${seconds(now)} of emulated time` };
    return { title, share: now / end, detail: `${seconds(now)} of ${seconds(end)}` };
  });
}

/** Runs a world to its end and reports on it. `onStarted` is called once its servers accept. */
export async function runWorld(plan: Plan, onStarted?: (world: World) => void): Promise<number> {
  const { nodes, flags } = plan;
  const world = new World(plan);
  const { machines } = world;
  const dumps = nodes.map((node, index) => node.dumps(machines[index].chip.memory));
  const sayStats = flags.stats ? beginStats(world) : undefined;
  // Each node may watch stdout, and keep a flash file.
  for (const emitter of [process, process.stdout]) emitter.setMaxListeners(0);
  endOnSignals(new WeakRef(world));

  const seeker = nodes.findIndex(({ until }) => until !== undefined);
  let exitCode: number = ExitCode.badInput;
  let hostSeconds: number;
  let isGoalMissed: boolean;
  const dap = plan.dap && new (await import('../stub/dap/server.js')).DapServer(world, plan.dap);
  const hideProgress = showRunProgress(world, plan);
  try {
    const dapAddress = await dap?.listen();
    await world.start();
    if (dapAddress) {
      say(`dap: listening on ${dapAddress}`);
      world.warnIfExposed(dapAddress);
    }
    onStarted?.(world);
    const started = performance.now();
    const isOutOfTime = (await world.ended) === 'time limit';
    hostSeconds = (performance.now() - started) / 1000;
    isGoalMissed = isOutOfTime && seeker >= 0;
    exitCode = isGoalMissed || machines.some(({ hasFailed }) => hasFailed) ? ExitCode.firmwareFailed : ExitCode.done;
    if (isOutOfTime && flags.for === undefined && !plan.replay)
      complain(`stopped at the limit of ${MAX_DAYS} emulated days`);
  } finally {
    hideProgress?.();
    dap?.close(exitCode);
    world.close(exitCode);
  }

  const prefixes = plan.machines.map(({ name }) => (name === undefined ? '' : `${name}: `));
  const isMidLine = machines.some(({ lines }) =>
    lines.some((line) => line.target.kind === 'stdio' && !line.isAtLineStart),
  );
  if (isMidLine && dumps.flat().length > 0) process.stdout.write('\n');
  machines.forEach((machine, index) => printDumps(machine, prefixes[index], dumps[index]));
  if (isGoalMissed) {
    const { debug, chip } = machines[seeker];
    const missed = `${nodes[seeker].until} was not reached within ${flags.for ?? (plan.replay ? 'the recording' : 'that time')}`;
    complain(`${prefixes[seeker]}${missed}; the firmware is at ${debug.symbols.describe(chip.codeAddress)}`);
  }
  sayStats?.(hostSeconds);
  return exitCode;
}
