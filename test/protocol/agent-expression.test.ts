// Real gdb's own expressions are tested in test/stub/gdb/conditions.test.ts. These are appendix F's other cases.

import { expect, it } from 'vitest';
import { AgentExpression } from '../../protocol/rsp/agent-expression.js';
import { parseCommand } from '../../protocol/rsp/commands.js';

const target = { memory: (address, size) => (address < 0x100 ? BigInt(size) : undefined), register: () => undefined };
const run = (digits) => new AgentExpression(Buffer.from(digits.replace(/ /g, ''), 'hex')).evaluate(target);

it.each([
  ['const16 is big-endian and unsigned', '23 ff01 27', 0xff01n],
  ['ext', '22 80 16 08 27', -128n],
  ['add wraps at 64 bits', '25 7fffffffffffffff 22 01 02 27', -(2n ** 63n)],
  ['div_unsigned', '22 ff 16 08 22 02 06 27', 2n ** 63n - 1n],
  ['rsh_unsigned', '22 ff 16 08 22 3f 0b 27', 1n],
  ['less_unsigned', '22 01 22 ff 16 08 15 27', 1n],
  ['a huge shift', '22 01 24 ffffffff 09 27', 0n],
  ['rot makes a b c into c a b', '22 01 22 02 22 07 33 03 03 27', 8n],
  ['pick', '22 05 22 06 32 01 27', 5n],
  ['ref64', '22 10 1a 27', 8n],
])('%s', (_, code, value) => expect(run(code)).toBe(value));

it.each([
  ['an endless loop', '21 0000'],
  ['a stack that grows for ever', '22 01 21 0000'],
  ['an empty stack', '22 01 02 27'],
  ['a jump outside', '21 1000'],
  ['an operand cut short', '24 01'],
  ['division by zero', '22 01 22 00 05 27'],
  ['memory that is not there', '23 1000 17 27'],
  ['a float', '22 01 1e 27'],
])('fails on %s', (_, code) => expect(run(code)).toBeUndefined());

it('takes the conditions of a Z packet, and refuses one of the wrong length', () => {
  expect(parseCommand('Z1,800005,1;X3,220127X1,27').conditions).toEqual([
    Uint8Array.of(0x22, 1, 0x27),
    Uint8Array.of(0x27),
  ]);
  expect(parseCommand('Z1,800005,1;X4,220127').name).toBe('malformed');
});
