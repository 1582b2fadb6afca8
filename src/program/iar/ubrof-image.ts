import { hex } from '../../../protocol/common/format.js';
import { faultAt } from '../../../protocol/iar/cursor.js';
import { contentOf, type UbrofRecords, UbrofSpace } from '../../../protocol/iar/records.js';
import { flashOffsetOf, isCodeAddress } from '../../core/banks.js';
import { Image } from '../image.js';

export function imageFromUbrof(records: UbrofRecords): Image {
  const image = new Image();
  for (const { space, address, bytes, offset } of contentOf(records)) {
    const refuse = (cause: string): Error => faultAt(records.file, offset, cause);
    if (space !== UbrofSpace.code)
      throw refuse(`the bytes for ${hex(address)} are not in CODE, so no flash holds them`);
    if (bytes.length === 0) continue;
    const outside = [address, address + bytes.length - 1].find((each) => !isCodeAddress(each));
    if (outside !== undefined) throw refuse(`${hex(outside)} is in no bank: linkers put bank n at 0xn8000-0xnffff`);
    const start = flashOffsetOf(address);
    if (image.firstClash(start, bytes) >= 0) throw refuse(`conflicting data at ${hex(address)}`);
    image.put(start, bytes);
  }
  if (image.size === 0) throw faultAt(records.file, records.bytes.length, 'the file has no code');
  return image;
}

/** How the image differs from what was linked. It may have more, such as padding or a boot loader. */
export function codeMisfit(linked: Image, image: Image): string | undefined {
  for (const { offset, bytes } of linked.segments()) {
    const at = bytes.findIndex((byte, index) => image.byteAt(offset + index) !== byte);
    if (at >= 0) return `their code differs at ${hex(offset + at)}`;
  }
  return undefined;
}
