// Eclipse's cdt-gdb-adapter drives real gdb through MI, as IDEs do. scripts/set-up.js installs it.

import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { DapClient, debuggable } from '../../support/dap-client.js';
import { GDB, PROGRAM, serve } from '../../support/processes.js';
import { ROOT } from '../../support/sdcc.js';

const ADAPTER = join(ROOT, 'test/tools/node_modules/cdt-gdb-adapter/dist/debugTargetAdapter.js');
const { program: firmware, source, line } = debuggable('calls.c');

it('cdt-gdb-adapter attaches, stops, steps, shows and sets variables, and pauses', async () => {
  const { port } = await serve(firmware);
  const client = DapClient.spawn([ADAPTER]);
  await client.begin('attach', { gdb: GDB, target: { port: String(port) } }, async () => {
    expect(await client.breakAt(source, line('base'))).toMatchObject([{ verified: true }]);
  });
  const { frames, reason } = await client.stopped();
  expect([reason, frames[0].source.path, frames[0].line]).toEqual(['breakpoint', source, line('base')]);
  expect(frames.slice(0, 6).map(({ name }) => name)).toEqual([...Array(5).fill('factorial'), 'main']);
  expect(parseInt((await client.children(await client.scope('Local', frames[2]))).n.value)).toBe(3);

  await client.breakAt(source, line('pointer'));
  await client.go('continue');
  expect(await client.number('result')).toBe(120);
  expect(await client.go('stepIn')).toMatchObject({ name: 'twice', line: line('twice') });
  const { variablesReference } = await client.scope('Local');
  expect((await client.children({ variablesReference })).value.value).toBe('21');
  await client.ask('setVariable', { variablesReference, name: 'value', value: '50' });
  expect(await client.go('stepOut')).toMatchObject({ name: 'main' });
  await client.go('next');
  expect(await client.number('result')).toBe(100);
  const { data } = await client.ask('readMemory', { memoryReference: '&result', count: 4 });
  expect(Buffer.from(data, 'base64').readInt32LE()).toBe(100);

  await client.continueRequest({ threadId: 1 });
  expect((await client.go('pause')).frames.map(({ name }) => name)).toContain('main');
  await client.disconnectRequest();
});

it('cdt-gdb-adapter starts the emulator as its gdb server', async () => {
  const client = DapClient.spawn([ADAPTER]);
  const target = {
    server: process.execPath,
    serverParameters: [PROGRAM, 'run', firmware, '--gdb', '0', '--halt'],
    serverPortRegExp: 'gdb: listening on .*:(\\d+)',
    cwd: dirname(firmware),
  };
  await client.begin('launch', { gdb: GDB, target }, () => client.breakAt(source, line('tick')));
  const { frames } = await client.stopped();
  await client.disconnectRequest();
  expect(frames.slice(0, 3).map(({ name }) => name)).toEqual(['on_tick', '<signal handler called>', 'spin']);
});
