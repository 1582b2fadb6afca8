import { VCD_STEPS_PER_SECOND, vcdChange, vcdHeader, vcdTime } from '../../protocol/vcd.js';
import type { Chip } from '../chip/chip.js';
import { TICKS_PER_SECOND } from '../chip/time.js';

/** Records all of a chip's pins as a VCD file, from now on. Returns a function that ends the recording. */
export function recordPins(chip: Chip, write: (text: string) => void): () => void {
  const { wires } = chip;
  let lastStep = -1;
  const stamp = (earliest = 0): void => {
    const step = Math.max(Math.round(chip.now * (VCD_STEPS_PER_SECOND / TICKS_PER_SECOND)), earliest);
    if (step !== lastStep) write(vcdTime((lastStep = step)));
  };
  const names = wires.map(({ name }) => name);
  write(vcdHeader(chip.part.name, names));
  const stops = wires.map((wire, index) => {
    const record = (level: number): void => {
      stamp();
      write(vcdChange(index, level));
    };
    record(wire.level());
    return wire.watch(record);
  });
  return () => {
    for (const stop of stops) stop();
    // Readers show a change only once time has gone past it.
    stamp(lastStep + 1);
  };
}
