import { hex } from '../../protocol/common/format.js';
import { InputError } from '../../protocol/common/input-error.js';
import { decodeText } from '../../protocol/common/text.js';
import { isUbrof, readRecords } from '../../protocol/iar/records.js';
import { parseIntelHex } from '../../protocol/intel-hex.js';
import { flashOffsetOf } from '../core/banks.js';
import type { Part } from '../core/part.js';
import { detectBinOffset } from './bin-image.js';
import { type AddressForm, detectAddressForm } from './hex-addresses.js';
import { imageFromHex } from './hex-image.js';
import { imageFromUbrof } from './iar/ubrof-image.js';
import { Image, requireFit } from './image.js';
import { beginsAsHex, whatElse } from './not-firmware.js';

export interface ImageOptions {
  readonly part: Part;
  /** For a HEX file, in place of what is detected. */
  readonly addressForm?: AddressForm;
  /** For a raw file, in place of what is detected. */
  readonly binOffset?: number;
  /** Where the symbols place code above 64 KB. */
  readonly bankedCode?: readonly number[];
}

export const isRaw = (file: string, bytes: Uint8Array): boolean =>
  /\.bin$/i.test(file) && !beginsAsHex(bytes) && !isUbrof(bytes);

export function readImage(file: string, bytes: Uint8Array, options: ImageOptions): Image {
  if (isUbrof(bytes)) return readUbrof(file, bytes, options);
  const mistake = whatElse(file, bytes);
  if (mistake) throw InputError.inFile(file, `this is ${mistake}`);
  return isRaw(file, bytes) ? readBin(file, bytes, options) : readHex(file, bytes, options);
}

function readUbrof(file: string, bytes: Uint8Array, { part }: ImageOptions): Image {
  const image = imageFromUbrof(readRecords(bytes, file));
  requireFit(image.size, part, file);
  return image;
}

function readHex(file: string, bytes: Uint8Array, { part, addressForm, bankedCode = [] }: ImageOptions): Image {
  const data = parseIntelHex(decodeText(bytes), file);
  const form = addressForm ?? detectAddressForm(data, part, bankedCode);
  if (!form) {
    const [{ address, lineOf }] = data.filter((record) => record.address > 0xffff);
    const linker = `an address in bank ${address >> 16}, which is the offset ${hex(flashOffsetOf(address))}`;
    const advice = "give --hex-addresses linker if it is SDCC's own output, or else --hex-addresses flash";
    throw InputError.atLine(file, lineOf(0), `${hex(address)} may be a flash offset, or ${linker}: ${advice}`);
  }
  const image = imageFromHex(data, form, file);
  requireFit(image.size, part, file);
  return image;
}

function readBin(file: string, bytes: Uint8Array, { part, binOffset }: ImageOptions): Image {
  const offset = binOffset ?? detectBinOffset(bytes);
  if (offset === undefined) {
    const cause = 'its reset vector leads past its end, so it was linked to begin above 0';
    throw InputError.inFile(file, `${cause}: give that address as --bin-offset`);
  }
  requireFit(offset + bytes.length, part, file);
  const image = new Image();
  image.put(offset, bytes);
  return image;
}
