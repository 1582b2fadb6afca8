import { kilobytes } from '../protocol/format.js';
import type { Progress } from '../stub/probe/flasher.js';
import { say } from './report.js';

/** A bar on a terminal while the stage runs, and everywhere one line when it is over. */
export async function withProgress<Value>(
  title: string,
  stage: (progress: Progress) => Promise<Value>,
): Promise<Value> {
  const { SingleBar } = await import('cli-progress');
  // It draws nothing unless stderr is a terminal. `linewrap` leaves the terminal's modes alone, in case we are killed.
  const bar = new SingleBar({ format: `${title} [{bar}] {percentage}%`, clearOnComplete: true, linewrap: true });
  let bytesDone = 0;
  try {
    return await stage((done, total) => {
      bytesDone = done;
      if (done === 0) bar.start(total, 0);
      else bar.update(done);
    });
  } finally {
    bar.stop();
    say(`${title}: ${kilobytes(bytesDone)}`);
  }
}
