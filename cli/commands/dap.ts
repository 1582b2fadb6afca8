import { ExitCode } from '../report.js';

export async function dap(): Promise<number> {
  // Only this command and --dap need the adapter.
  const { serveEditor } = await import('../dap-launch.js');
  await serveEditor();
  return ExitCode.done;
}
