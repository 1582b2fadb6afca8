import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { debuggable } from '../../support/dap-client.js';

const { program, source, line, launch } = debuggable('overrun.c');
const valuesOf = (variables) => Object.fromEntries(Object.values(variables).map(({ name, value }) => [name, value]));

async function inWeigh() {
  const client = await launch((client) => client.breakAt(source, { line: line('weighed'), condition: 'round == 5' }));
  await client.stopped();
  await client.breakAt(source, line('test'));
  return client;
}

it('shows and sets locals, globals and their parts', async () => {
  const client = await inWeigh();
  const locals = await client.scope('Locals');
  expect((await client.children(locals)).weighed).toMatchObject({ value: '15', type: 'unsigned int' });
  const globals = await client.children(await client.scope('Globals'));
  expect(Object.keys(globals)).toEqual(['current', 'round', 'settings', 'total']);
  const members = await client.children(globals.current);
  expect(members.samples).toMatchObject({ indexedVariables: 3, evaluateName: 'current->samples' });
  const page = { filter: 'indexed', start: 1, count: 1, format: { hex: true } };
  expect(valuesOf(await client.children(members.samples, page))).toEqual({ '[1]': '0xc8' });
  expect(await client.children(members.samples, { filter: 'named' })).toEqual({});

  const set = (parent, name, value) => client.ask('setVariable', { ...parent, name, value });
  expect((await set(members.samples, '[2]', 'weighed * 2')).value).toBe('30');
  await set(globals.settings, 'limit', "65 'A'");
  await client.ask('setExpression', { expression: 'settings.samples[0]', value: '7' });
  expect((await client.evaluate('*current', { context: 'hover' })).result).toBe(
    `{name = "okc", limit = 65 'A', samples = {7, 200, 30}}`,
  );
  await expect(set(members.samples, '[2]', '70000')).rejects.toThrow('70000');
  await expect(client.evaluate('total = 1')).rejects.toThrow('may not assign');
  await expect(client.evaluate('total +* {x}')).rejects.toThrow(/^(?!internal)/);
  await client.evaluate('total = 1000', { context: 'repl' });
  await set(locals, 'weighed', '234');
  await client.go('continue');
  expect(await client.number('total')).toBe(1234);
  await client.scope('Locals');
  await expect(client.children(locals)).rejects.toThrow('references last only while the chip is stopped');

  await client.initializeRequest({ supportsVariableType: false, supportsMemoryReferences: false });
  expect(await client.evaluate('total')).toEqual({ result: '1234', evaluateName: 'total', variablesReference: 0 });
});

it('decodes registers into fields, and sets a field alone', async () => {
  const client = await inWeigh();
  const { timer1 } = await client.children(await client.scope('Peripherals'));
  const { T1CTL } = await client.children(timer1);
  expect(T1CTL.value).toBe('0x0d DIV=3 MODE=1');
  expect(valuesOf(await client.children(T1CTL))).toEqual({ DIV: '3', MODE: '1' });
  await client.ask('setVariable', { ...T1CTL, name: 'MODE', value: '0' });
  expect(await client.number('T1CTL')).toBe(0x0c);
  expect((await client.evaluate('monitor regs T1CTL', { context: 'repl' })).result).toContain('DIV=3 MODE=0');

  const type = () => client.evaluate(`>${'x'.repeat(8000)}`, { context: 'repl' });
  for (let lines = 0; lines * 8001 < 2 ** 16; lines++) await type();
  await expect(type()).rejects.toThrow('has yet to read');

  const registers = await client.scope('Registers');
  await client.ask('setVariable', { ...registers, name: 'DPTR', value: '0x1234' });
  expect([await client.number('DPH0'), await client.number('DPL0')]).toEqual([0x12, 0x34]);
  expect(valuesOf(await client.children(registers))).toMatchObject({ DPTR: '0x1234', FMAP: '0x01 MAP=1' });
});

it('reads and writes memory, and disassembles as SDCC listed it', async () => {
  const client = await inWeigh();
  const { memoryReference } = await client.evaluate('current');
  await client.ask('writeMemory', { memoryReference, offset: 5, data: Buffer.of(1, 2).toString('base64') });
  expect(await client.number('settings.samples[0]')).toBe(0x201);
  const read = await client.ask('readMemory', { memoryReference, count: 6 });
  expect(Buffer.from(read.data, 'base64').toString()).toBe('okc\0\n\x01');
  const edge = await client.ask('readMemory', { memoryReference: '0x4000fe', count: 10 });
  expect([Buffer.from(edge.data, 'base64').length, edge.unreadableBytes]).toEqual([2, 8]);
  await expect(client.ask('writeMemory', { memoryReference: '0x4000ff', data: 'AAAA' })).rejects.toThrow('not 3 bytes');
  const partial = { memoryReference: '0x4000ff', data: btoa('abc'), allowPartial: true };
  expect(await client.ask('writeMemory', partial)).toEqual({ offset: 0, bytesWritten: 1 });
  expect(await client.number('*(__idata char *)0xff')).toBe(0x61);
  // SRAM ends at 0x1fff. What follows reads as 0, and keeps nothing.
  const pastSram = { ...partial, memoryReference: '0x1fff' };
  expect(await client.ask('writeMemory', pastSram)).toEqual({ offset: 0, bytesWritten: 1 });
  const range = await client.ask('dataBreakpointInfo', { name: 'settings.limit', bytes: 3 });
  expect(range.description).toBe(`3 bytes at 0x${(Number(memoryReference) + 4).toString(16).padStart(6, '0')}`);
  const { dataId } = await client.ask('dataBreakpointInfo', { name: '0xc00000', asAddress: true, bytes: 2 ** 18 });
  const { breakpoints } = await client.ask('setDataBreakpoints', { breakpoints: [{ dataId }, range] });
  expect(breakpoints.map(({ message }) => message)).toEqual([undefined, 'the limit is 262144 watched bytes']);

  const listing = readFileSync(program.replace(/ihx$/, 'rst'), 'utf8');
  const listed = [...listing.matchAll(/^ +(\w{6}) ((?:\w\w )+) *\[\d+\]/gm)].map(([, address, bytes]) => ({
    address: `0x${(0x800000 + parseInt(address, 16)).toString(16)}`,
    instructionBytes: bytes.trim().toLowerCase(),
  }));
  const pc = client.lastStop.frames[0].instructionPointerReference;
  const here = listed.findIndex(({ address }) => address === pc);
  const around = (instructionOffset, instructionCount) =>
    client.ask('disassemble', { memoryReference: pc, instructionOffset, instructionCount });
  const { instructions } = await around(-30, 60);
  expect(instructions).toMatchObject(listed.slice(here - 30, here + 30));
  expect(instructions[30]).toMatchObject({ line: line('weighed'), location: { path: source } });
  const far = (await around(-1000, 1001)).instructions;
  expect([far.length, far[0].presentationHint, far[1000].address]).toEqual([1001, 'invalid', pc]);
});
