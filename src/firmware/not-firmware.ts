// What people hand over in place of firmware.

import { decodeText, quote } from '../../protocol/text.js';

const MOST_NAMES_SHOWN = 4;
/** An entry of a zip archive's directory, which ends the file, begins thus and has its name this far on. */
const ZIP_ENTRY = { signature: [0x50, 0x4b, 1, 2], nameLength: 28, name: 46 };

function firmwareInZip(bytes: Uint8Array): string[] {
  const { signature, nameLength, name } = ZIP_ENTRY;
  const names: string[] = [];
  for (let at = bytes.indexOf(signature[0]); at >= 0; at = bytes.indexOf(signature[0], at + 1)) {
    if (signature.some((byte, offset) => bytes[at + offset] !== byte)) continue;
    names.push(new TextDecoder().decode(bytes.subarray(at + name, at + name + bytes[at + nameLength])));
  }
  return names.filter((each) => /\.(?:hex|ihx|bin)$/i.test(each) && !each.startsWith('__MACOSX/'));
}

function describeZip(bytes: Uint8Array): string {
  const names = firmwareInZip(bytes);
  const listed = names.length > 0 && names.length <= MOST_NAMES_SHOWN;
  const choices = listed ? names.map((name) => quote(name, 80)).join(' or ') : 'the .hex or .bin inside';
  return `a zip archive: unpack it and give ${choices}`;
}

const BY_MAGIC_NUMBER = [
  ['\x1f\x8b\x08', 'a gzip archive: unpack it first'],
  ['7z\xbc\xaf\x27\x1c', 'a 7-Zip archive: unpack it first'],
  ['Rar!\x1a\x07', 'a RAR archive: unpack it first'],
  ['\x7fELF', 'an ELF file: give the .ihx, .hex or .bin'],
  [
    '\0\x05\x16\x07',
    'what macOS keeps about a file, not firmware: give the file whose name lacks the ._, outside __MACOSX',
  ],
  ['cc25emu snapshot ', "a snapshot, not firmware: the library's restoreFile reads it"],
] as const;

const BY_TEXT = [
  [
    /^\s*(?:<(?:!doctype|html|head|body|\?xml|!--|meta|script)|\{"payload":)/i,
    'a web page, not firmware: download the raw file',
  ],
  [/^version https:\/\/git-lfs/, 'a Git LFS pointer, not firmware: fetch the file that it stands for'],
  [/^S[0-3][\dA-F]{8,}\r?\n/, 'in S-records: convert it with objcopy -I srec -O ihex'],
  [/^\{"format":"cc25emu recording"/, 'a recording, not firmware: give it to --replay'],
] as const;

const BY_EXTENSION = [
  [/\.(?:c|h|asm)$/i, 'a source file: build it, and give the .ihx'],
  [/\.(?:cdb|map|rel|rst|lst|adb|sym|mem|lk|omf)$/i, "one of SDCC's other files: give the .ihx"],
  [/\.(?:ya?ml|json)$/i, 'not firmware: cc25emu net runs a scenario'],
] as const;

const beginningOf = (bytes: Uint8Array): string => decodeText(bytes.subarray(0, 512));

export const beginsAsHex = (bytes: Uint8Array): boolean => /^\s*:[0-9a-f]{10}/i.test(beginningOf(bytes));

/** What the file is, and what to do about that. Undefined if it may be firmware. */
export function whatElse(file: string, bytes: Uint8Array): string | undefined {
  const hasMagic = (magic: string): boolean => String.fromCharCode(...bytes.subarray(0, magic.length)) === magic;
  if (bytes.length === 0) return 'an empty file';
  if (hasMagic('PK\x03\x04')) return describeZip(bytes);
  if (beginsAsHex(bytes)) return undefined;
  const found =
    BY_MAGIC_NUMBER.find(([magic]) => hasMagic(magic)) ??
    BY_TEXT.find(([form]) => form.test(beginningOf(bytes))) ??
    BY_EXTENSION.find(([form]) => form.test(file));
  return found?.[1];
}
