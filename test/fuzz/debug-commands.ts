// Debug commands that get somewhere: whole ones, which poke the chip's registers and start its DMA, flash and clocks.

import fc from 'fast-check';
import { Command, parameterCount } from '../../protocol/debug-port/commands.js';

export const byte = fc.nat(255);
export const bytes = (maxLength: number, minLength = 0) => fc.array(byte, { minLength, maxLength, size: 'max' });

const plain = fc
  .tuple(fc.constantFrom(...Object.values(Command)), fc.nat(7), bytes(3, 3))
  .map(([command, low, parameters]) => [command | low, ...parameters.slice(0, parameterCount(command | low))]);
const sfrWrite = fc.tuple(fc.integer({ min: 0x80, max: 0xff }), byte).map((operands) => [0x53, 0x75, ...operands]);
const xdataWrite = fc
  .tuple(fc.constantFrom(0x00, 0x61, 0x62, 0x70), byte, byte)
  .map(([high, low, value]) => [0x53, 0x90, high, low, 0x52, 0x74, value, 0x51, 0xf0]);
const burst = bytes(40, 1).map((data) => [Command.BURST_WRITE, data.length, ...data]);

export const debugCommands = fc
  .array(fc.oneof(plain, sfrWrite, xdataWrite, burst, bytes(4)), { maxLength: 30, size: 'max' })
  .map((commands) => commands.flat());
