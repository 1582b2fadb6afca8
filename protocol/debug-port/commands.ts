// The commands of the two-wire debug interface: SWRU191F §3.3.

/** Table 3-1. Only the top five bits count, and tools disagree on the others. */
export const Command = {
  CHIP_ERASE: 0x10,
  WR_CONFIG: 0x18,
  RD_CONFIG: 0x20,
  GET_PC: 0x28,
  READ_STATUS: 0x30,
  SET_HW_BRKPNT: 0x38,
  HALT: 0x40,
  RESUME: 0x48,
  DEBUG_INSTR: 0x50,
  STEP_INSTR: 0x58,
  GET_BM: 0x60,
  GET_CHIP_ID: 0x68,
  BURST_WRITE: 0x80,
} as const;

export const COMMAND_MASK = 0xf8;

/** Table 3-2. */
export const Config = { SOFT_POWER_MODE: 0x20, TIMERS_OFF: 0x08, DMA_PAUSE: 0x04, TIMER_SUSPEND: 0x02 } as const;

/** Table 3-3. */
export const Status = {
  CHIP_ERASE_BUSY: 0x80,
  PCON_IDLE: 0x40,
  CPU_HALTED: 0x20,
  PM_ACTIVE: 0x10,
  HALT_STATUS: 0x08,
  DEBUG_LOCKED: 0x04,
  OSCILLATOR_STABLE: 0x02,
  STACK_OVERFLOW: 0x01,
} as const;

export const LONGEST_BURST = 2048;

/** The bytes that follow a command byte, not counting the data of a burst. */
export function parameterCount(commandByte: number): number {
  const command = commandByte & COMMAND_MASK;
  if (command === Command.DEBUG_INSTR) return commandByte & 3;
  if (command === Command.SET_HW_BRKPNT) return 3;
  return command === Command.WR_CONFIG || command === Command.BURST_WRITE ? 1 : 0;
}

export function answerLength(commandByte: number): number {
  const command = commandByte & COMMAND_MASK;
  return command === Command.GET_PC || command === Command.GET_CHIP_ID ? 2 : 1;
}

export function burstLength(commandByte: number, parameter: number): number {
  return ((commandByte & 7) << 8) | parameter || LONGEST_BURST;
}

export function burstHeader(length: number): number[] {
  return [Command.BURST_WRITE | ((length >> 8) & 7), length & 0xff];
}

export function debugInstruction(...instruction: number[]): number[] {
  return [Command.DEBUG_INSTR | instruction.length, ...instruction];
}
