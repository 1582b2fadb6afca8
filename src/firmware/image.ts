import { hex, kilobytes } from '../../protocol/format.js';
import { InputError } from '../../protocol/input-error.js';
import { LARGEST_FLASH } from '../chip/arena.js';
import { BANK_SIZE, ERASED, flashOffsetOf } from '../chip/banks.js';
import { type Part, smallestPartHolding } from '../chip/parts.js';

export { LARGEST_FLASH };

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

  put(offset: number, bytes: ArrayLike<number>): void {
    this.bytes.set(bytes, offset);
    this.used.fill(1, offset, offset + bytes.length);
  }

  putByte(offset: number, byte: number): void {
    this.bytes[offset] = byte;
    this.used[offset] = 1;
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

  /** The pages that it has bytes in, whole, as they are after erasing and writing them. */
  pages(pageSize: number): Segment[] {
    return Array.from({ length: Math.ceil(this.size / pageSize) }, (_, page) => page * pageSize)
      .filter((offset) => this.hasAny(offset, pageSize))
      .map((offset) => ({ offset, bytes: this.bytes.subarray(offset, offset + pageSize) }));
  }

  readonly readCode = (codeAddress: number): number => this.byteAt(flashOffsetOf(codeAddress));

  /** The runs of bytes in use, none across the end of a bank. Runs no more than `largestGap` apart are joined. */
  segments(largestGap = 0): Segment[] {
    const segments: Segment[] = [];
    for (let offset = this.used.indexOf(1); offset >= 0;) {
      const bankEnd = offset - (offset % BANK_SIZE) + BANK_SIZE;
      let end = offset + 1;
      for (let at = end; at < bankEnd && at - end <= largestGap; at++) if (this.used[at]) end = at + 1;
      segments.push({ offset, bytes: this.bytes.subarray(offset, end) });
      offset = this.used.indexOf(1, end);
    }
    return segments;
  }
}

export function requireFit(size: number, part: Part, file: string): void {
  if (size <= part.flashSize) return;
  const larger = smallestPartHolding(size, part.family);
  const advice = larger ? `it would fit --chip ${larger.name}` : `no part has more than ${kilobytes(LARGEST_FLASH)}`;
  const need = `the image needs ${kilobytes(size)} of flash (up to ${hex(size - 1)})`;
  throw InputError.inFile(file, `${need} but the ${part.name} has ${kilobytes(part.flashSize)}; ${advice}`);
}
