import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { BANKED_FILES, compileBanked } from '../../support/banked.js';
import { DapClient, debuggable } from '../../support/dap-client.js';
import { lineOf, MODELS } from '../../support/sdcc.js';

const { source, line, launch } = debuggable('calls.c');
const place = ({ name, line }) => [name, line];

it('steps into, over and out of calls, in the right frame of a recursion', async () => {
  const client = await launch(undefined, { stopOnEntry: true });
  const entry = await client.stopped();
  expect([entry.reason, entry.frames[0].source.path, ...place(entry)]).toEqual([
    'entry',
    source,
    'main',
    line('first'),
  ]);
  expect(await client.go('stepIn')).toMatchObject({ reason: 'step', name: 'factorial', line: line('base') - 1 });
  expect((await client.go('next')).line).toBe(line('recurse'));
  await client.go('stepIn');
  await client.go('next');
  expect((await client.go('next')).line).toBe(line('multiply'));
  expect([await client.number('n'), await client.number('below')]).toEqual([4, 6]);
  // The multiplication is a library routine, which has no lines.
  expect(place(await client.go('stepIn'))).toEqual(['factorial', line('multiply') + 1]);
  await client.go('stepOut');
  expect(await client.number('n')).toBe(5);
  expect(place(await client.go('stepOut'))).toEqual(['main', line('first')]);
  expect((await client.go('next')).line).toBe(line('pointer'));
  expect(await client.number('result')).toBe(120);
  expect(place(await client.go('stepIn'))).toEqual(['twice', line('twice')]);
});

it('a step passes over interrupts, but not over a breakpoint in one', async () => {
  const client = await launch((client) => client.breakAt(source, line('spin')));
  await client.stopped();
  await client.breakAt(source, line('tick'));
  expect(await client.go('next')).toMatchObject({ reason: 'breakpoint', line: line('tick') });
  expect(client.lastStop.frames.map(({ name }) => name).slice(0, 3)).toEqual(['on_tick (interrupt)', 'spin', 'main']);
  await client.breakAt(source);
  expect(place(await client.go('stepOut'))).toEqual(['spin', line('spin')]);
  expect(place(await client.go('stepIn'))).toEqual(['spin', line('spun')]);
  expect(await client.number('ticks')).toBeGreaterThan(5);
  await client.send('continue', { threadId: 1 });
  await expect(client.send('next', { threadId: 1 })).rejects.toThrow('the chip is not stopped');
  expect((await client.go('pause')).reason).toBe('pause');
});

it('steps by instructions, and leaves a breakpoint that a step has landed on', async () => {
  const client = await launch(undefined, { stopOnEntry: true });
  const memoryReference = (await client.stopped()).frames[0].instructionPointerReference;
  const { instructions } = await client.ask('disassemble', { memoryReference, instructionCount: 3 });
  expect(instructions.map(({ instruction }) => instruction)).toEqual([
    'mov    DPL0,#0x05',
    expect.stringMatching(/^lcall {2}0x80\w{4} <factorial>$/),
    expect.any(String),
  ]);
  const stepTo = async (command) =>
    (await client.go(command, { granularity: 'instruction' })).frames[0].instructionPointerReference;
  await client.ask('setInstructionBreakpoints', {
    breakpoints: [{ instructionReference: memoryReference, offset: 3 }],
  });
  expect(await stepTo('stepIn')).toBe(instructions[1].address);
  expect(await stepTo('next')).toBe(instructions[2].address);
});

it('steps between banks, whose functions share their 16-bit addresses', async () => {
  const program = compileBanked(MODELS.large);
  const at = (file, mark) => lineOf(BANKED_FILES[file], mark);
  const client = await DapClient.spawn().begin('launch', { program, stopOnEntry: true }, (client) =>
    client.breakAt(join(dirname(program), 'seven.c'), at('seven.c', 'entry')),
  );
  await client.stopped();
  expect(place(await client.go('stepIn'))).toEqual(['in_one', at('one.c', 'entry')]);
  await client.go('next');
  expect(place(await client.go('stepIn'))).toEqual(['in_two', at('two.c', 'entry')]);
  expect(client.lastStop.frames.map(({ name }) => name).slice(0, 3)).toEqual(['in_two', 'in_one', 'main']);
  expect([await client.number('own'), await client.number('own', { frameId: client.lastStop.frames[1].id })]).toEqual([
    2, 1,
  ]);
  expect(place(await client.go('stepOut'))).toEqual(['in_one', at('one.c', 'call')]);
  expect(place(await client.go('continue'))).toEqual(['in_seven', at('seven.c', 'entry')]);
});
