import { describe, expect, it } from 'vitest';
import { cc25emu } from '../support/processes.js';
import { compile, fixtures, MODELS, runOnHost } from '../support/sdcc.js';

describe.each(['crc', 'sort', 'arith', 'state'])('the workload %s', (name) => {
  const files = fixtures(`workloads/${name}.c`, 'workloads/platform.h', 'workloads/harness.h');
  const checksum = Buffer.from(runOnHost(files, ['-DREPEAT=2']).trim(), 'hex').reverse();

  it.each(Object.keys(MODELS))("gives gcc's checksum in the %s model", async (model) => {
    const firmware = compile(files, [...MODELS[model], '-DREPEAT=2']);
    const { stdout, stderr, code } = await cc25emu([
      'run',
      firmware,
      '--until',
      'done',
      '--for',
      '5s',
      '--dump',
      'xdata:0x1e00:4',
    ]);
    expect({ stdout, stderr, code }).toEqual({
      stdout: `xdata:0x1e00: ${checksum.toString('hex').match(/../g).join(' ')}\n`,
      stderr: '',
      code: 0,
    });
  });
});
