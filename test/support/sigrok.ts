import { join } from 'node:path';
import { recordPins } from '../../src/board/pin-recorder.js';
import { tool, writeFiles } from './sdcc.js';

/** What Debian's sigrok-cli makes of a VCD file: the texts of one decoder's annotations. */
export function decodeVcd(path, decoder, annotations, { downsample = 1 } = {}) {
  const output = tool('sigrok-cli', [
    '-I',
    `vcd:downsample=${downsample}`,
    '-i',
    path,
    '-P',
    decoder,
    '-A',
    annotations,
  ]);
  return output
    .split('\n')
    .filter(Boolean)
    .map((line) => line.replace(/^[\w-]+: /, ''));
}

/** Records a chip's pins during `action`. Returns `decodeVcd` for that recording. A sample is 10 ns. */
export function recorded(chip, action) {
  let text = '';
  const stop = recordPins(chip, (more) => (text += more));
  action();
  stop();
  const path = join(writeFiles({ 'pins.vcd': text }), 'pins.vcd');
  return (...args) => decodeVcd(path, ...args);
}
