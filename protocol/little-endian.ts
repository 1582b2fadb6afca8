/** Of up to 32 bits. Any further bytes are 0. */
export function littleEndian(value: number, size: number): Uint8Array {
  return Uint8Array.from({ length: size }, (_, index) => (index < 4 ? value >> (8 * index) : 0));
}

export function fromLittleEndian(bytes: ArrayLike<number>): number {
  let value = 0;
  for (let index = bytes.length - 1; index >= 0; index--) value = value * 0x100 + bytes[index];
  return value;
}
