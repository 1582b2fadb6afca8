import { hex, kilobytes } from '../../protocol/common/format.js';
import { InputError } from '../../protocol/common/input-error.js';
import { LARGEST_FLASH } from '../core/arena.js';
import { BANK_SIZE, ERASED, flashOffsetOf } from '../core/banks.js';
import type { Part } from '../core/part.js';
import { smallestPartHolding } from '../soc/parts.js';

interface Segment {
  readonly offset: number;
  readonly bytes: Uint8Array;
}

/** What a firmware file puts in flash. */
export class Image {
  private readonly bytes = new Uint8Array(LARGEST_FLASH).fill(ERASED);
  private readonly used = new Uint8Array(LARGEST_FLASH);

  /** The highest flash offset in use, plus one. */
  get size(): number {
    return this.used.lastIndexOf(1) + 1;
  }

  /** The lowest flash offset in use, or 0 if there is none. */
  get start(): number {
    return Math.max(this.used.indexOf(1), 0);
  }

  put(offset: number, bytes: ArrayLike<number>): void {
    this.bytes.set(bytes, offset);
    this.used.fill(1, offset, offset + bytes.length);
  }

  byteAt(offset: number): number {
    return this.bytes[offset] ?? ERASED;
  }

  covers(codeAddress: number): boolean {
    return this.used[flashOffsetOf(codeAddress)] === 1;
  }

  hasAny(offset: number, length: number): boolean {
    return this.used.subarray(offset, offset + length).includes(1);
  }

  /** The index of the first of these bytes that would replace another value, or -1. */
  firstClash(offset: number, bytes: Uint8Array): number {
    if (!this.hasAny(offset, bytes.length)) return -1;
    return bytes.findIndex((byte, at) => this.used[offset + at] === 1 && this.bytes[offset + at] !== byte);
  }

  /** The pages that it has bytes in, whole, as they are after erasing and writing them. */
  pages(pageSize: number): Segment[] {
    return Array.from({ length: Math.ceil(this.size / pageSize) }, (_, page) => page * pageSize)
      .filter((offset) => this.hasAny(offset, pageSize))
      .map((offset) => ({ offset, bytes: this.bytes.subarray(offset, offset + pageSize) }));
  }

  copy(): Image {
    const copy = new Image();
    copy.bytes.set(this.bytes);
    copy.used.set(this.used);
    return copy;
  }

  /** A padded image is blank where the firmware keeps its settings, and those must outlast it. */
  withoutBlankPages(pageSize: number): Image {
    const copy = this.copy();
    for (const { offset, bytes } of this.pages(pageSize))
      if (bytes.every((byte) => byte === ERASED)) copy.used.fill(0, offset, offset + pageSize);
    return copy;
  }

  readonly readCode = (codeAddress: number): number => this.byteAt(flashOffsetOf(codeAddress));

  /** The runs of bytes in use, none across the end of a bank. Runs no more than `largestGap` apart are joined. */
  segments(largestGap = 0): Segment[] {
    const segments: Segment[] = [];
    for (let offset = this.used.indexOf(1); offset >= 0;) {
      const bankEnd = offset - (offset % BANK_SIZE) + BANK_SIZE;
      let end = offset;
      for (
        let next = offset;
        next >= 0 && next < bankEnd && next - end <= largestGap;
        next = this.used.indexOf(1, end)
      ) {
        const unused = this.used.subarray(0, bankEnd).indexOf(0, next);
        end = unused < 0 ? bankEnd : unused;
      }
      segments.push({ offset, bytes: this.bytes.subarray(offset, end) });
      offset = this.used.indexOf(1, end);
    }
    return segments;
  }
}

/** Several images as one. Bytes that two of them have must be the same. */
export function mergeImages(parts: readonly { readonly label: string; readonly image: Image }[]): Image {
  if (parts.length === 1) return parts[0].image;
  const merged = new Image();
  for (const { label, image } of parts) {
    for (const { offset, bytes } of image.segments()) {
      const clash = merged.firstClash(offset, bytes);
      if (clash >= 0) {
        const at = offset + clash;
        const other = parts.find((part) => part.image.hasAny(at, 1))?.label;
        const overlap = `${hex(bytes[clash], 2)} at ${hex(at)} overlaps ${hex(merged.byteAt(at), 2)} from ${other}`;
        throw InputError.inFile(label, `conflicting data: ${overlap}`);
      }
      merged.put(offset, bytes);
    }
  }
  return merged;
}

export class TooLargeError extends InputError {}

export function requireFit(size: number, part: Part, file: string): void {
  if (size <= part.flashSize) return;
  const larger = smallestPartHolding(size, part.family);
  const advice = larger ? `it would fit --chip ${larger.name}` : `no part has more than ${kilobytes(LARGEST_FLASH)}`;
  const need = `the image needs ${kilobytes(size)} of flash (up to ${hex(size - 1)})`;
  throw new TooLargeError(`${file}: ${need} but the ${part.name} has ${kilobytes(part.flashSize)}; ${advice}`);
}
