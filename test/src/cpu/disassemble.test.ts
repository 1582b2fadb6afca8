import { expect, it } from 'vitest';
import { decode } from '../../../src/cpu/decode.js';
import { disassemble } from '../../../src/cpu/disassemble.js';
import { load } from '../../support/chip.js';
import { assemble } from '../../support/sdcc.js';

it("SDCC's assembler turns the text of every opcode back into its bytes", () => {
  const slots = [...Array(256).keys()].map((opcode) => {
    const address = 0x100 + 4 * opcode;
    const bytes = [opcode, opcode % 3 ? 0x35 : 0xe3, 0xf2];
    const instruction = decode((at) => bytes[at - address], address);
    // The assembler wants relative jumps from the location counter, and bits by number.
    const isRelative = instruction.form.operands.includes('rel');
    const code = (target) => (isRelative ? `.+(${target - address})` : `base+${target}`);
    const text = disassemble(instruction, { sfr: () => undefined, code }).replace(/0x(\w+)\.(\d)/, (_, digits, bit) => {
      const byte = parseInt(digits, 16);
      return String((byte < 0x80 ? (byte - 0x20) * 8 : byte) + Number(bit));
    });
    return { address, text, bytes: bytes.slice(0, instruction.form.length) };
  });
  const { image } = load(
    assemble(`base: nop\n${slots.map(({ address, text }) => `.org ${address}\n${text}`).join('\n')}`),
  );
  for (const { address, text, bytes } of slots) {
    const assembled = [0, 1, 2].filter((at) => image.covers(address + at)).map((at) => image.readCode(address + at));
    expect(assembled, text).toEqual(bytes);
  }
});
