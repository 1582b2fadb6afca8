import { expect, it } from 'vitest';
import { debuggable } from '../../support/dap-client.js';

const { source, line, launch } = debuggable('overrun.c');
const place = ({ name, line }) => [name, line];

it('steps back over, into and out of calls, and by an instruction, as far as the start', async () => {
  const client = await launch((client) => client.breakAt(source, { line: line('test'), hitCondition: '5' }));
  await client.stopped();
  await client.breakAt(source, { line: line('triple'), logMessage: 'weighing' });
  expect(await client.number('total')).toBe(30);
  expect(await client.go('stepBack')).toMatchObject({ reason: 'step', name: 'main', line: line('sum') });
  expect([await client.number('total'), client.output.console]).toEqual([18, '']);
  const [before] = client.lastStop.frames;
  await client.go('stepIn', { granularity: 'instruction' });
  expect((await client.go('stepBack', { granularity: 'instruction' })).frames[0]).toEqual(before);

  await client.go('next');
  expect(place(await client.go('stepBackIn'))).toEqual(['weigh', line('weighed') + 1]);
  expect(place(await client.go('stepBack'))).toEqual(['weigh', line('weighed')]);
  expect(await client.number('weighed')).toBe(12);
  const logged = client.output.console;
  expect([(await client.go('stepBack')).line, client.output.console]).toEqual([line('triple'), logged]);
  expect(place(await client.go('stepBackOut'))).toEqual(['main', line('sum')]);

  await client.breakAt(source, { line: line('weigh'), condition: 'weight == 1' });
  expect(await client.go('reverseContinue')).toMatchObject({ reason: 'breakpoint', line: line('weigh') });
  expect(await client.number('round')).toBe(1);
  expect((await client.go('reverseContinue')).reason).toBe('start of history');
});

it('from a corrupted variable, goes back to the line that wrote it', async () => {
  const client = await launch((client) => client.breakAt(source, line('fail')));
  await client.stopped();
  const { settings } = await client.children(await client.scope('Globals'));
  expect((await client.children(settings)).limit.value).toBe("33 '!'");

  const { dataId } = await client.ask('dataBreakpointInfo', { ...settings, name: 'limit' });
  await client.ask('setDataBreakpoints', { breakpoints: [{ dataId, accessType: 'write' }] });
  const { reason, frames } = await client.go('reverseContinue');
  expect([reason, ...frames.slice(0, 2).map(place)]).toEqual([
    'data breakpoint',
    ['rename', line('culprit')],
    ['main', line('overlong')],
  ]);
  expect([await client.number('index'), await client.number('settings.limit')]).toEqual([4, 10]);

  // Mended in the past, the firmware has another future.
  await client.ask('setDataBreakpoints', { breakpoints: [] });
  await client.go('stepOut');
  await client.evaluate('settings.limit = 10', { context: 'repl' });
  await client.breakAt(source, line('fail'), line('check') + 2);
  expect(place(await client.go('continue'))).toEqual(['main', line('check') + 2]);
});
