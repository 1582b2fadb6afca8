import { hex } from '../../protocol/format.js';
import { InputError } from '../../protocol/input-error.js';
import { parseIntelHex } from '../../protocol/intel-hex.js';
import { decodeText } from '../../protocol/text.js';
import type { Part } from '../chip/parts.js';
import { BOOT_LOADER_SIZE, imageFromBin, isForBootLoader } from './bin-image.js';
import { type AddressForm, guessAddressForm, imageFromHex } from './hex-image.js';
import { type Image, requireFit } from './image.js';
import { beginsAsHex, whatElse } from './not-firmware.js';

export interface ImageOptions {
  readonly part: Part;
  /** Overrides the guess for a HEX file. */
  readonly addressForm?: AddressForm;
  /** Overrides the guess for a raw file. */
  readonly binOffset?: number;
  /** Where the symbols place code above 64 KB. */
  readonly bankedCode?: readonly number[];
  readonly warn: (message: string) => void;
}

export function readImage(file: string, bytes: Uint8Array, options: ImageOptions): Image {
  const mistake = whatElse(file, bytes);
  if (mistake) throw InputError.inFile(file, `this is ${mistake}`);

  const isHex = beginsAsHex(bytes) || !/\.bin$/i.test(file);
  if (isHex && options.binOffset !== undefined)
    throw InputError.inFile(file, '--bin-offset is for raw images, and this is read as Intel HEX');
  if (!isHex && options.addressForm)
    throw InputError.inFile(file, '--hex-addresses is for Intel HEX, and this is a raw image');
  return isHex ? readHex(file, bytes, options) : readBin(file, bytes, options);
}

function readHex(file: string, bytes: Uint8Array, { part, addressForm, bankedCode = [] }: ImageOptions): Image {
  const data = parseIntelHex(decodeText(bytes), file);
  const image = imageFromHex(data, addressForm ?? guessAddressForm(data, bankedCode), file);
  requireFit(image.size, part, file);
  return image;
}

function readBin(file: string, bytes: Uint8Array, { part, binOffset, warn }: ImageOptions): Image {
  const offset = binOffset ?? (isForBootLoader(bytes) ? BOOT_LOADER_SIZE : 0);
  requireFit(offset + bytes.length, part, file);
  if (binOffset === undefined && offset !== 0) {
    warn(`${file}: made for the serial boot loader, so loaded at ${hex(offset)} (--bin-offset 0 overrides this)`);
  }
  return imageFromBin(bytes, offset);
}
