export const MODE = { single: 0, block: 1, repeatedSingle: 2, repeatedBlock: 3 };
const DESCRIPTORS = 0x0e00;

/** The eight bytes of SWRU191F Table 8-2. */
export function descriptor(settings) {
  const { from, to, len, vlen = 0, word = 0, mode = MODE.single, trigger = 0 } = settings;
  const { fromStep = 1, toStep = 1, irq = 0, m8 = 0, priority = 0 } = settings;
  return [
    ...[from >> 8, from & 0xff, to >> 8, to & 0xff, (vlen << 5) | (len >> 8), len & 0xff],
    (word << 7) | (mode << 5) | trigger,
    ((fromStep & 3) << 6) | ((toStep & 3) << 4) | (irq << 3) | (m8 << 2) | priority,
  ];
}

export function configure(chip, channel, settings) {
  chip.poke(DESCRIPTORS + 8 * channel, descriptor(settings));
  chip.write('DMA0CFGH', DESCRIPTORS >> 8);
  chip.write('DMA1CFGH', DESCRIPTORS >> 8);
  chip.write('DMA1CFGL', 8);
}

/** Configures and arms a channel, and waits until it is ready. */
export function arm(chip, channel, settings) {
  configure(chip, channel, settings);
  chip.write('DMAARM', 1 << channel);
  chip.clocksPass(9);
}
