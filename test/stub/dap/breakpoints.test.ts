import { expect, it } from 'vitest';
import { debuggable } from '../../support/dap-client.js';

const { source, line, launch } = debuggable('overrun.c');
const setFunctions = (client, ...breakpoints) => client.ask('setFunctionBreakpoints', { breakpoints });

async function watch(client, what, rules = {}) {
  const { dataId } = await client.ask('dataBreakpointInfo', what);
  return (await client.ask('setDataBreakpoints', { breakpoints: [{ dataId, ...rules }] })).breakpoints[0];
}

it('a breakpoint moves to the next line with code, or says why it cannot be set', async () => {
  let set;
  const client = await launch(async (client) => {
    const sum = line('sum');
    const faulty = [{ condition: 'round ==' }, { hitCondition: 'often' }, { logMessage: '{1 +}' }];
    set = await client.breakAt(source, line('comment'), 3, ...faulty.map((rules) => ({ line: sum, ...rules })));
    set.push(...(await client.breakAt('/elsewhere/overrun.c', sum)), ...(await client.breakAt('/other.c', 1)));
    set.push(...(await setFunctions(client, { name: 'nothing' })).breakpoints);
  });
  expect(set[0]).toMatchObject({ verified: true, line: line('harmless') });
  expect(set.slice(1).map(({ verified, message }) => verified || message)).toEqual([
    'this line is in no function that has code',
    expect.stringContaining('expression'),
    expect.stringContaining('the hit count "often" must be a number'),
    expect.stringContaining('expression'),
    `the firmware's file of this name is ${source}`,
    'the firmware has no code from this file',
    'no function is named "nothing"',
  ]);
  expect(await client.stopped()).toMatchObject({ line: line('harmless'), hitBreakpointIds: [set[0].id] });
});

it('stops by condition, by hit count and by function, and logs without stopping', async () => {
  const logging = { line: line('test'), hitCondition: '%4', logMessage: 'round {round}: {total} {nothing}' };
  const client = await launch((client) => client.breakAt(source, { line: line('triple'), hitCondition: '7' }, logging));
  await client.stopped();
  expect(await client.number('weight')).toBe(6);

  // The log point keeps its count while its neighbour changes.
  await client.breakAt(source, logging, { line: line('sum'), condition: 'round > 8 && total % 2 == 0' });
  await client.go('continue');
  expect(await client.number('round')).toBe(9);
  const fault = '<no variable or function is named nothing>';
  expect(client.output.console).toBe(`round 3: 18 ${fault}\nround 7: 84 ${fault}\n`);

  await client.breakAt(source, { line: line('sum'), condition: 'missing' });
  await client.go('continue');
  expect(client.output.console).toMatch(/\nThe condition missing failed: no variable or function is named missing\n$/);

  await client.breakAt(source);
  await setFunctions(client, { name: 'weigh', condition: 'weight >= 20', hitCondition: '>= 3' });
  expect(await client.go('continue')).toMatchObject({ reason: 'function breakpoint', line: line('weigh') });
  expect(await client.number('weight')).toBe(22);

  await setFunctions(client);
  const { memoryReference } = await client.evaluate('fail');
  await client.ask('setInstructionBreakpoints', { breakpoints: [{ instructionReference: memoryReference }] });
  expect(await client.go('continue')).toMatchObject({ reason: 'instruction breakpoint', name: 'fail' });
});

it('an empty endless loop, which SDCC gives no line, takes a breakpoint', async () => {
  const client = await launch(async (client) => {
    await client.breakAt(source, line('fail'));
    await setFunctions(client, { name: 'fail' });
  });
  expect(await client.stopped()).toMatchObject({ line: line('fail'), hitBreakpointIds: [1, 2] });
});

it('a data breakpoint stops at writes or reads, of a variable or an address, under a condition', async () => {
  const client = await launch((client) => client.breakAt(source, line('triple')));
  await client.stopped();
  await client.breakAt(source);
  await watch(client, { ...(await client.scope('Locals')), name: 'weighed' }, { condition: 'weighed' });
  expect(await client.go('continue')).toMatchObject({ reason: 'data breakpoint', line: line('weighed') });
  expect(await client.number('weighed')).toBe(3);

  const { id } = await watch(client, { name: 'total' }, { condition: 'total > 300' });
  expect(await client.go('continue')).toMatchObject({ line: line('test'), hitBreakpointIds: [id] });
  expect(await client.number('total')).toBe((3 * 14 * 15) / 2);

  const { memoryReference } = await client.evaluate('settings.limit');
  await watch(client, { name: memoryReference, asAddress: true, bytes: 1 }, { accessType: 'read' });
  expect(await client.go('continue')).toMatchObject({ reason: 'data breakpoint', line: line('check') });
  expect(await client.ask('dataBreakpointInfo', { name: 'total + 1' })).toEqual({
    dataId: null,
    description: "the value is not in the chip's memory or registers",
  });
});
