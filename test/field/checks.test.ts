import { expect, it } from 'vitest';
import { checked } from '../support/checks.js';
import { pathOf } from '../support/field.js';

for (const name of ['hello-world', 'timer-test', 'example-broadcast', 'router-cc2530-std']) {
  const path = pathOf(new RegExp(`(^|/)${name}\\.(hex|ihx)$`));
  it.skipIf(!path)(`${name} raises no check in two seconds`, { timeout: 300_000 }, () => {
    expect(checked(path).run(2)).toBe('time');
  });
}

// TI's boot loader looks for a word that the application leaves in RAM before it resets.
const coordinator = pathOf(/CC2530ZNP-Prod\.hex$/);
it.skipIf(!coordinator)("a Z-Stack coordinator raises only its boot loader's look at RAM", { timeout: 300_000 }, () => {
  const { run } = checked(coordinator);
  const findings = [];
  for (let stop = run(1); stop !== 'time'; stop = run(1)) findings.push(stop);
  expect(findings).toEqual(Array(3).fill(expect.stringMatching(/^0x[01]\w{3}: a branch depends on xdata 0x05ca/)));
});
