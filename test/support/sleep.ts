/** A period of the 32 kHz RC oscillator, in the emulator's time. */
export const TICK = 977 * 16;

/** Moves time on by so many of them, with no instruction run. */
export const ticksPass = (chip, count) => chip.scheduler.advanceTo(chip.now + Math.round(count * TICK));

export function sleep(chip, mode) {
  chip.write('SLEEPCMD', 0x04 | mode);
  chip.write('PCON', 1);
}

/** Stops the 32 MHz crystal, as a fault on the board would, or lets it run again. */
export const runCrystal = (chip, isRunning) => chip.board.apply({ kind: 'crystal', crystal: '32m', isRunning });
