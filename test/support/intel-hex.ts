export function record(type, offset, bytes = []) {
  const all = [bytes.length, offset >> 8, offset & 0xff, type, ...bytes];
  const checksum = -all.reduce((sum, byte) => sum + byte) & 0xff;
  return `:${Buffer.from([...all, checksum])
    .toString('hex')
    .toUpperCase()}`;
}

export const END = ':00000001FF';

/** A file with each `[address, bytes]` in the order given, under linear address records. */
export function hexFile(...pieces) {
  const lines = pieces.flatMap(([start, bytes]) =>
    Array.from({ length: Math.ceil(bytes.length / 16) }, (_, row) => {
      const address = start + 16 * row;
      return [
        record(4, 0, [address >>> 24, (address >> 16) & 0xff]),
        record(0, address & 0xffff, [...bytes.slice(16 * row, 16 * row + 16)]),
      ];
    }).flat(),
  );
  return `${[...lines, END].join('\n')}\n`;
}
