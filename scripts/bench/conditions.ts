// A breakpoint's condition that real gdb has the stub test a million times, against gdb testing it itself.

import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { compile, Emulator, type Report, timed } from './harness.js';

const GDB = process.env.CC25EMU_GDB ?? (process.arch === 'x64' ? 'gdb' : 'gdb-multiarch');
const [TESTS_IN_STUB, TESTS_IN_GDB] = [1_000_000, 2_000];

/** `condition` first holds when `visit` has been called so many times before. */
async function secondsToReach(firmware: string, side: string, count: number, condition: string): Promise<number> {
  const emulator = new Emulator(firmware, ['--gdb', '0', '--halt', '--speed', 'max']);
  const commands = [
    `target remote ${await emulator.gdbAddress()}`,
    `set breakpoint condition-evaluation ${side}`,
    ...[`break visit if ${condition}`, 'continue', 'print round', 'kill'],
  ];
  const seconds = await timed(async () => {
    const { stdout } = await promisify(execFile)(GDB, ['-nx', '-batch', ...commands.flatMap((each) => ['-ex', each])]);
    if (!stdout.includes(`$1 = ${count}\n`)) throw new Error(stdout);
  });
  await emulator.stats();
  return seconds;
}

export async function benchConditions(report: Report): Promise<void> {
  const firmware = compile('conditions.c', `ROUNDS=${2 * TESTS_IN_STUB}`);
  const conditions = {
    'a global': (count: number) => `round == ${count}`,
    'an argument and a global': (count: number) => `index == ${count >> 8} && round == ${count}`,
  };
  for (const [subject, condition] of Object.entries(conditions)) {
    const startUp = await secondsToReach(firmware, 'host', 0, condition(0));
    const inGdb = (await secondsToReach(firmware, 'host', TESTS_IN_GDB, condition(TESTS_IN_GDB))) - startUp;
    const inStub = (await secondsToReach(firmware, 'target', TESTS_IN_STUB, condition(TESTS_IN_STUB))) - startUp;
    const ratio = inGdb / TESTS_IN_GDB / (inStub / TESTS_IN_STUB);
    const result = `${inStub.toFixed(1)} s, ${ratio.toFixed(0)} times as fast as in gdb`;
    report(`A condition on ${subject}, tested a million times`, result, 'over 50 times', ratio > 50);
  }
}
