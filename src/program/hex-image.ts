import { hex, kilobytes } from '../../protocol/common/format.js';
import { InputError } from '../../protocol/common/input-error.js';
import type { HexData } from '../../protocol/intel-hex.js';
import { LARGEST_FLASH } from '../core/arena.js';
import { BANK_SIZE, flashOffsetOf, isCodeAddress } from '../core/banks.js';
import type { AddressForm } from './hex-addresses.js';
import { Image, TooLargeError } from './image.js';

export function imageFromHex(data: readonly HexData[], form: AddressForm, file: string): Image {
  if (data.length === 0) throw InputError.inFile(file, 'the file has no data records');
  const offsetOf = (address: number): number => (form === 'linker' ? flashOffsetOf(address) : address);
  const lastLineAt = (offset: number, before: HexData): number | undefined => {
    const indexIn = ({ address, bytes }: HexData): number =>
      bytes.findIndex((_, at) => offsetOf(address + at) === offset);
    const run = data.slice(0, data.indexOf(before)).findLast((each) => indexIn(each) >= 0);
    return run?.lineOf(indexIn(run));
  };
  const image = new Image();
  for (const run of data) {
    // A bank at a time, so that all of a piece has a place if its first byte has.
    for (let index = 0; index < run.bytes.length;) {
      const address = run.address + index;
      const offset = offsetOf(address);
      const bytes = run.bytes.subarray(index, index + BANK_SIZE - (address % BANK_SIZE));
      if (form === 'linker' && !isCodeAddress(address)) {
        const cause = `${hex(address)} is in no bank: linkers put bank n at 0xn8000-0xnffff`;
        throw InputError.atLine(file, run.lineOf(index), cause);
      }
      if (offset >= LARGEST_FLASH) {
        const cause = `${hex(address)} is beyond the ${kilobytes(LARGEST_FLASH)} of the largest part`;
        throw new TooLargeError(`${file}:${run.lineOf(index)}: ${cause}`);
      }
      const at = image.firstClash(offset, bytes);
      if (at >= 0) {
        const earlier = `${hex(image.byteAt(offset + at), 2)} from line ${lastLineAt(offset + at, run)}`;
        const clash = `${hex(bytes[at], 2)} at ${hex(address + at)} overlaps ${earlier}`;
        throw InputError.atLine(file, run.lineOf(index + at), `conflicting data: ${clash}`);
      }
      image.put(offset, bytes);
      index += bytes.length;
    }
  }
  return image;
}
