/**
 * The fast loop keeps two counts in one integer, its fuel: cycles left in the high half, and instructions done in the
 * low half. It runs while any cycle is left.
 */
export const FUEL_PER_CYCLE = 0x10000;
export const INSTRUCTIONS_DONE = FUEL_PER_CYCLE - 1;
export const MAX_BURST_CYCLES = 0x7fff;

/** What one instruction takes from the fuel. */
export const fuelOf = (cycles: number): number => cycles * FUEL_PER_CYCLE - 1;
