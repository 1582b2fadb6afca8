import { hexBytes } from '../../../protocol/format.js';
import { INVALID, OK } from '../../../protocol/rsp/replies.js';
import { type CarrierRegister, REGISTERS } from '../carrier/registers.js';
import type { GdbTarget } from '../target.js';
import type { Handlers } from './handlers.js';

type Change = readonly [CarrierRegister, Uint8Array];

export function registerPackets(
  target: GdbTarget,
): Handlers<'readRegisters' | 'writeRegisters' | 'readRegister' | 'writeRegister'> {
  // Several registers show the same cells, so only those that gdb changed are written.
  const write = (values: readonly Change[]): string => {
    if (values.some(([register, bytes]) => bytes.length !== register.size)) return INVALID;
    const changes = values.filter(([register, bytes]) => hexBytes(register.read(target)) !== hexBytes(bytes));
    const isPossible = changes.every(([register]) => register.write !== undefined);
    return isPossible && changes.every(([register, bytes]) => register.write?.(target, bytes)) ? OK : INVALID;
  };

  return {
    readRegisters: () => REGISTERS.map((register) => hexBytes(register.read(target))).join(''),
    readRegister: ({ number }) => (number < REGISTERS.length ? hexBytes(REGISTERS[number].read(target)) : INVALID),
    writeRegister: ({ number, bytes }) => (number < REGISTERS.length ? write([[REGISTERS[number], bytes]]) : INVALID),
    writeRegisters: ({ bytes }) => {
      let end = 0;
      const values = REGISTERS.map((register): Change => [register, bytes.subarray(end, (end += register.size))]);
      return end === bytes.length ? write(values) : INVALID;
    },
  };
}
