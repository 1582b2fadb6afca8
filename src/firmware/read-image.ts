import { hex } from '../../protocol/format.js';
import { InputError } from '../../protocol/input-error.js';
import { parseIntelHex } from '../../protocol/intel-hex.js';
import { decodeText } from '../../protocol/text.js';
import type { Part } from '../chip/parts.js';
import { BOOT_LOADER_SIZE, imageFromBin, isForBootLoader } from './bin-image.js';
import { type AddressForm, guessAddressForm, imageFromHex } from './hex-image.js';
import { type Image, requireFit } from './image.js';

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

/** What people hand over in place of firmware, by how it begins. */
const NOT_FIRMWARE: readonly (readonly [RegExp | string, string])[] = [
  [
    /^\s*(?:<(?:!doctype|html|head|body|\?xml|!--|meta|script)|\{"payload":)/i,
    'a web page, not firmware: download the raw file',
  ],
  ['version https://git-lfs', 'a Git LFS pointer, not firmware: fetch the file that it stands for'],
  ['PK\x03\x04', 'a zip archive: unpack it and give the .hex or .bin inside'],
  ['\x1f\x8b\x08', 'a gzip archive: unpack it first'],
  ['\x7fELF', 'an ELF file: give the .ihx, .hex or .bin'],
];

export function readImage(file: string, bytes: Uint8Array, options: ImageOptions): Image {
  const beginning = decodeText(bytes.subarray(0, 512));
  const begins = (form: RegExp | string): boolean =>
    typeof form === 'string' ? String.fromCharCode(...bytes.subarray(0, form.length)) === form : form.test(beginning);
  const mistake = bytes.length === 0 ? 'an empty file' : NOT_FIRMWARE.find(([form]) => begins(form))?.[1];
  if (mistake) throw InputError.inFile(file, `this is ${mistake}`);

  const isHex = /^\s*:[0-9a-f]{10}/i.test(beginning) || !/\.bin$/i.test(file);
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
