import { packageFile } from '../package-files.js';
import { ExitCode } from '../report.js';

export function includeDir(): number {
  process.stdout.write(`${packageFile('include')}\n`);
  return ExitCode.done;
}
