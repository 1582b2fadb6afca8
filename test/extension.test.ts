import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { unzipSync } from 'fflate';
import { expect, it } from 'vitest';
import { DapClient } from './support/dap-client.js';
import { ROOT, scratchFolder, tool, writeFiles } from './support/sdcc.js';

it('the packed extension has what its manifests name, and its adapter runs with nothing else', async () => {
  const vsix = join(scratchFolder(), 'packed.vsix');
  tool(process.execPath, ['--import', 'tsx', 'scripts/pack-extension.ts', vsix], ROOT);
  const files = unzipSync(readFileSync(vsix));
  const folder = writeFiles(files);
  const text = (path) => readFileSync(join(folder, path), 'utf8');
  const { main, version, contributes } = JSON.parse(text('extension/package.json'));
  const assets = text('extension.vsixmanifest').match(/(?<=Path=")[^"]+/g);
  expect(Object.keys(files)).toEqual(expect.arrayContaining([...assets, join('extension', main)]));
  expect(text('extension.vsixmanifest')).toContain(`Version="${version}"`);

  const [{ program, args }] = contributes.debuggers;
  const client = DapClient.spawn([join(folder, 'extension', program), ...args]);
  await client.begin('launch', { program: 'blink.ihx', cwd: join(ROOT, 'examples/demo'), stopOnEntry: true });
  expect(await client.stopped()).toMatchObject({ reason: 'entry', name: 'main' });
});
