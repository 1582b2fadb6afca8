import { compile, measure, median, REPEATS, type Report } from './harness.js';

const repeated = (take: () => number, count = REPEATS): number => median(Array.from({ length: count }, take));

function benchSleep(report: Report): void {
  const sleeper = compile('sleeper.c');
  const speed = repeated(() => {
    const { emulatedSeconds, hostSeconds } = measure('run', sleeper, '--for', '1d');
    return emulatedSeconds / hostSeconds;
  });
  report('waking from PM2 once a second: times real time', speed.toFixed(0), '10,000 or more', speed >= 10_000);
  const [day, week] = ['1d', '7d'].map((time) => measure('run', sleeper, '--for', time).residentMB);
  report(
    `the same for a week: more resident than for a day (${day.toFixed(0)} MB)`,
    `${(week - day).toFixed(1)} MB`,
    'under 5 MB',
    week - day < 5,
  );
}

function benchTimers(report: Report): void {
  const [plain, timed] = [[], ['ALL_TIMERS']].map((defines) => compile('workloads/crc.c', 'REPEAT=3200', ...defines));
  const secondsOf = (firmware: string): number => measure('run', firmware, '--until', 'done').hostSeconds;
  const slowdown = repeated(() => 100 * (secondsOf(timed) / secondsOf(plain) - 1), 3 * REPEATS);
  report('crc: slower with all timers running', `${slowdown.toFixed(1)}%`, 'under 5%', slowdown < 5);
}

export function benchPeripherals(report: Report): void {
  benchSleep(report);
  benchTimers(report);
}
