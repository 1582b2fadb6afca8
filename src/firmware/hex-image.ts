import { hex, kilobytes } from '../../protocol/format.js';
import { InputError } from '../../protocol/input-error.js';
import type { HexData } from '../../protocol/intel-hex.js';
import { BANK_SIZE, flashOffsetOf, isCodeAddress } from '../chip/banks.js';
import { Image, LARGEST_FLASH } from './image.js';

/** Above 64 KB a file holds either flash offsets or the linker's 0xn8000 for bank n. */
export const ADDRESS_FORMS = ['flash', 'linker'] as const;
export type AddressForm = (typeof ADDRESS_FORMS)[number];

const lastAddress = ({ address, bytes }: HexData): number => address + bytes.length - 1;

/**
 * Addresses such as 0x18000 are valid in both forms. Then the symbols decide, if there are any: `bankedCode` has the
 * addresses that they give above 64 KB. Failing that, only a linker starts every bank's data at its first byte.
 */
export function guessAddressForm(data: readonly HexData[], bankedCode: readonly number[]): AddressForm {
  const high = data.filter((record) => lastAddress(record) > 0xffff);
  if (!high.every((record) => isCodeAddress(record.address) && isCodeAddress(lastAddress(record)))) return 'flash';
  if (high.some(({ address }) => address >= LARGEST_FLASH)) return 'linker';
  if (bankedCode.length > 0) {
    const isInFile = (address: number): boolean =>
      high.some((record) => address >= record.address && address <= lastAddress(record));
    return bankedCode.every(isInFile) ? 'linker' : 'flash';
  }
  const starts = new Set(high.map(({ address }) => address));
  const banksBeginAtStart = high.every(({ address }) => starts.has(address & ~(BANK_SIZE - 1)));
  const hasBank1Twice = starts.has(0x18000) && data.some(({ address }) => address >> 15 === 1);
  return high.length > 0 && banksBeginAtStart && !hasBank1Twice ? 'linker' : 'flash';
}

export function imageFromHex(data: readonly HexData[], form: AddressForm, file: string): Image {
  if (data.length === 0) throw InputError.inFile(file, 'the file has no data records');
  const lineOfByte = new Uint32Array(LARGEST_FLASH);
  const image = new Image();
  for (const { address: start, bytes, line } of data) {
    bytes.forEach((byte, index) => {
      const address = start + index;
      if (form === 'linker' && !isCodeAddress(address)) {
        throw InputError.atLine(file, line, `${hex(address)} is in no bank: linkers put bank n at 0xn8000-0xnffff`);
      }
      const offset = form === 'linker' ? flashOffsetOf(address) : address;
      if (offset >= LARGEST_FLASH) {
        const limit = kilobytes(LARGEST_FLASH);
        throw InputError.atLine(file, line, `${hex(address)} is beyond the ${limit} of the largest part`);
      }
      const earlier = image.byteAt(offset);
      if (lineOfByte[offset] !== 0 && earlier !== byte) {
        const clash = `${hex(byte, 2)} at ${hex(address)} overlaps ${hex(earlier, 2)} from line ${lineOfByte[offset]}`;
        throw InputError.atLine(file, line, `conflicting data: ${clash}`);
      }
      image.putByte(offset, byte);
      lineOfByte[offset] = line;
    });
  }
  return image;
}
