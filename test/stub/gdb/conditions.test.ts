import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { debug, runGdb, serve } from '../../support/processes.js';
import { compile, fixtures, lineOf, MODELS, scratchFolder } from '../../support/sdcc.js';

const files = fixtures('conditions.c');
const at = (mark) => lineOf(files['conditions.c'], mark);
const rounds = Array.from({ length: 40 }, (_, round) => round);

/** Where, the condition, and in which rounds the source makes it hold. */
const IN_STUB = [
  [at('loop'), 'round % 7 == 3 && round > 5 || (round << 2) == 8', (n) => (n % 7 === 3 && n > 5) || n === 2],
  [at('call'), 'odd && current->small < -2 && current->next != 0', (n) => n & 1 && (n << 28) >> 28 < -2],
  [at('after'), 'nodes[round & 3].next == nodes && $sp51 > 7 && !(round & 6)', (n) => (n & 7) === 1],
  ['visit', 'index / 3 == -2', (n) => Math.trunc((20 - n) / 3) === -2],
  [at('visit'), 'text[0] == 99 && node->next == 0 && index < 0', (n) => (n & 3) === 2 && n > 20],
  ['square', 'wide < -50000', (n) => 70000 - 4000 * n < -50000],
  [at('square'), 'wide == 66000 || wide == -2000', (n) => n === 1 || n === 18],
  [at('peek'), '*text == 121 && offset < 0 && round < 9', (n) => n & 1 && n < 9],
];
const IN_GDB = [
  [at('call'), 'level > 36.5', (n) => n > 36],
  [at('after'), "names[1][0] == 'o' && round == 4", (n) => n === 4],
  ['visit', '((struct node *)(int)current)->next && round < 4', (n) => n & 1 && n < 4],
  ['square', 'peek(names[1], 1) + round == 113', (n) => n === 3],
];

async function countHits(firmware, breakpoints) {
  const log = join(scratchFolder(), 'packets');
  const { port } = await serve(firmware);
  const session = await runGdb([
    `set remotelogfile ${log}`,
    `target remote :${port}`,
    ...breakpoints.flatMap(([place, condition]) => [`break ${place} if ${condition}`, 'ignore $bpnum 100']),
    ...['tbreak done', 'continue', 'info breakpoints'],
  ]);
  const listed = session
    .at(-1)
    .split(/^(?=\d)/m)
    .slice(1);
  const hits = listed.map((text) => Number(/already hit (\d+)/.exec(text)?.[1] ?? 0));
  expect(hits, session.all).toEqual(breakpoints.map(([, , holds]) => rounds.filter(holds).length));
  return {
    hits: hits.reduce((sum, count) => sum + count),
    stops: readFileSync(log, 'latin1').split(/[hs]wbreak:/).length - 1,
  };
}

describe.each(['small', 'large --stack-auto'])('breakpoint conditions, %s', (model) => {
  const firmware = compile(files, MODELS[model]);

  it('are tested in the stub, for each kind of variable', async () => {
    const { hits, stops } = await countHits(firmware, IN_STUB);
    // gdb also hears of first hits and of some returns. One condition left to it would add 30 stops or more.
    expect(stops - hits).toBeLessThan(30);
  });

  if (model !== 'small') return;

  it('are left to gdb where it cannot compile them', async () => {
    await countHits(firmware, IN_GDB);
  });

  it("do not hide gdb's own breakpoints at the same address", async () => {
    const never = (place) => `break ${place} if round == 99`;
    const session = await debug(firmware, [
      ...[never(at('after')), never('visit'), never(at('loop')), `tbreak ${at('call')}`, 'tbreak done', 'continue'],
      ...['next', `advance ${at('loop')}`, `advance ${at('loop')}`, `until ${at('loop') + 6}`, 'step', 'print round'],
    ]);
    expect(session.of('next'), session.all).toContain('@after');
    expect(session.of(`advance ${at('loop')}`), session.all).toContain('@loop');
    expect(session.of('step'), session.all).toMatch(/^visit \(index=18/);
    expect(session.of('print round')).toBe('2');
  });
});
