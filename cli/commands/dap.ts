import { serveEditor } from '../dap-launch.js';
import { ExitCode } from '../report.js';

export async function dap(): Promise<number> {
  await serveEditor();
  return ExitCode.done;
}
