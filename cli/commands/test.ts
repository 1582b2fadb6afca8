import { availableParallelism } from 'node:os';
import { JunitDocument } from '../../protocol/test/junit.js';
import { fault, hasFailed, printable } from '../../protocol/test/report.js';
import { tapBailOut, tapComment, tapStart, tapSubtest } from '../../protocol/test/tap.js';
import { distinctOutputs, fileError } from '../../stub/files/read-file.js';
import { replaceFile, requireReplaceable } from '../../stub/files/replace-file.js';
import { ENDING_SIGNALS } from '../../stub/host/terminal.js';
import { shardOf } from '../../stub/test/shard.js';
import { runInWorkers } from '../../stub/test/worker-pool.js';
import { refuse } from '../../stub/values.js';
import { firmwareFrom, machineOptionsFrom } from '../machine-options.js';
import { packageFile } from '../package-files.js';
import { complain, ExitCode, warn } from '../report.js';
import { chipFlagsOf, type Outcome, type TestFlags, timeLimitOf } from '../test-options.js';

const MOST_JOBS = 256;

function parseJobs(text: string): number {
  const jobs = /^\d+$/.test(text) ? Number(text) : 0;
  return jobs >= 1 && jobs <= MOST_JOBS ? jobs : refuse('jobs', text, `expected a whole number from 1 to ${MOST_JOBS}`);
}

/** A path that cannot be written is refused now, and not after all the tests. */
function writerOf(path: string | undefined): (text: () => string) => void {
  if (path === undefined) return () => undefined;
  const attempt = <Value>(action: () => Value): Value => {
    try {
      return action();
    } catch (error) {
      throw fileError(path, error);
    }
  };
  const realPath = attempt(() => requireReplaceable(path));
  return (text) => attempt(() => replaceFile(realPath, text()));
}

function crashOf(file: string, { message }: Error): Outcome {
  const complaint = `${file}: internal error: ${message}`;
  const report = { file: printable(file), entries: [fault('internal error', complaint)], emulatedSeconds: 0 };
  return { report, warnings: [], complaint };
}

export async function test(allFiles: readonly string[], flags: TestFlags): Promise<number> {
  const files = shardOf(allFiles, flags.shard ?? '1/1');
  const size = flags.jobs === undefined ? availableParallelism() : parseJobs(flags.jobs);
  // A bad flag is refused once, and not for each file.
  timeLimitOf(flags);
  machineOptionsFrom({ ...chipFlagsOf(flags), firmware: '' }, () => firmwareFrom(chipFlagsOf(flags)));
  [flags.junit].forEach(distinctOutputs(allFiles));
  const writeJunit = writerOf(flags.junit);

  const interruption = new AbortController();
  for (const signal of ENDING_SIGNALS) process.once(signal, () => interruption.abort());
  const junit = new JunitDocument();
  const failed: string[] = [];
  let exitCode: number = ExitCode.done;
  const onResult = ({ report, warnings, complaint }: Outcome, index: number): void => {
    for (const message of warnings) warn(message.includes(files[index]) ? message : `${files[index]}: ${message}`);
    if (complaint !== undefined) complain(complaint);
    process.stdout.write(tapSubtest(report, index + 1));
    if (flags.junit !== undefined) junit.add(report);
    if (!hasFailed(report)) return;
    failed.push(report.file);
    exitCode = Math.max(exitCode, complaint === undefined ? ExitCode.firmwareFailed : ExitCode.badInput);
  };

  process.stdout.write(tapStart(files.length));
  const { signal } = interruption;
  const script = packageFile('dist/cli/test-worker.cjs');
  await runInWorkers(files, { script, workerData: flags, size, signal, onCrash: crashOf, onResult });
  for (const file of failed) process.stdout.write(tapComment(`failed: ${file}`));
  if (signal.aborted) process.stdout.write(tapBailOut('interrupted'));
  else process.stdout.write(tapComment(`${files.length - failed.length} of ${files.length} files passed`));
  writeJunit(() => junit.toString());
  return signal.aborted ? Math.max(exitCode, ExitCode.firmwareFailed) : exitCode;
}
