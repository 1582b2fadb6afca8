// Intel HEX, with all six record types.

import { hex, hexBytes } from './common/format.js';
import { InputError } from './common/input-error.js';
import { numberedLines, quote } from './common/text.js';

/** One data record, or several that follow one another, in the file and in memory, within one aligned kilobyte. */
export interface HexData {
  readonly address: number;
  readonly bytes: Uint8Array;
  readonly lineOf: (index: number) => number;
}

const RecordType = { data: 0, end: 1, segment: 2, segmentStart: 3, linear: 4, linearStart: 5 } as const;
const FIXED_LENGTH: Readonly<Record<number, number>> = {
  [RecordType.end]: 0,
  [RecordType.segment]: 2,
  [RecordType.segmentStart]: 4,
  [RecordType.linear]: 2,
  [RecordType.linearStart]: 4,
};
/** Length, offset and type come before the data, and a checksum after it. */
const HEADER = 4;
const OVERHEAD = HEADER + 1;
const LONGEST_RECORD = OVERHEAD + 0xff;
const SEGMENT_SIZE = 0x10000;
const BYTES_PER_RECORD = 16;
const RUN_SIZE = 0x400;
const RECORD_FORM = /^:[0-9a-f]*$/i;

function checksumOf(bytes: ArrayLike<number>, length = bytes.length): number {
  let sum = 0;
  for (let index = 0; index < length; index++) sum += bytes[index];
  return -sum & 0xff;
}

/** Puts the record's bytes in `record`. Returns what is wrong with it, if anything. */
function decodeRecord(text: string, record: Buffer): string | undefined {
  if (!RECORD_FORM.test(text)) {
    if (!text.startsWith(':')) return `expected an Intel HEX record, which begins with ":", but found ${quote(text)}`;
    const at = text.slice(1).search(/[^0-9a-f]/i) + 1;
    return `${quote(text[at])} in column ${at + 1} is not a hex digit`;
  }
  const length = record.write(text.slice(1), 'hex') > 0 ? record[0] : 0;
  const last = OVERHEAD + length - 1;
  if (text.length - 1 !== 2 * (last + 1))
    return `the record has ${text.length - 1} digits, but its length field calls for ${2 * (last + 1)}`;
  const expected = checksumOf(record, last);
  if (record[last] !== expected) return `bad checksum: it is ${hex(record[last], 2)} and should be ${hex(expected, 2)}`;
  const type = record[3];
  if (type > RecordType.linearStart) return `unknown record type ${hex(type, 2)}`;
  if (type === RecordType.data || length === FIXED_LENGTH[type]) return undefined;
  return `a record of type ${hex(type, 2)} must hold ${FIXED_LENGTH[type]} bytes, not ${length}`;
}

/** Joins records as they come, since an object for each of a large file's would take longer than all else at start-up. */
class Runs {
  /** The next record is decoded here. */
  readonly record: Buffer;
  private readonly done: HexData[] = [];
  /** All the data in the file's order, and then `record`. */
  private readonly bytes: Buffer;
  /** For each record: where in `bytes` its data begins, and its line. */
  private readonly starts: number[] = [];
  private readonly lines: number[] = [];
  private address = 0;
  private start = 0;
  private end = 0;

  constructor(private readonly room: number) {
    this.bytes = Buffer.alloc(room + LONGEST_RECORD);
    this.record = this.bytes.subarray(room);
  }

  /** Takes the bytes of `record` from `first` up to `end`. */
  add(address: number, first: number, end: number, line: number): void {
    const length = this.end - this.start;
    if (address !== this.address + length || (this.address % RUN_SIZE) + length + end - first > RUN_SIZE) this.finish();
    if (this.start === this.end) this.address = address;
    this.starts.push(this.end);
    this.lines.push(line);
    this.bytes.copyWithin(this.end, this.room + first, this.room + end);
    this.end += end - first;
  }

  finish(): HexData[] {
    const { address, start, end, starts, lines } = this;
    const lineOf = (index: number): number => lines[starts.findLastIndex((each) => each <= start + index)];
    if (end > start) this.done.push({ address, bytes: this.bytes.subarray(start, end), lineOf });
    this.start = end;
    return this.done;
  }
}

/** The data, in the file's order. Start addresses are checked and dropped: these chips start at 0. */
export function parseIntelHex(text: string, file: string): HexData[] {
  const runs = new Runs(text.length >> 1);
  const { record } = runs;
  let [base, isSegmented, endLine, lastLine] = [0, false, 0, 1];
  // DOS tools end a file with Ctrl-Z, and XMODEM pads it with that or with zeros.
  for (const numbered of numberedLines(text.replaceAll('\x1a', '').replaceAll('\0', ''))) {
    const content = numbered[0].trim();
    if (content === '') continue;
    const line = (lastLine = numbered[1]);
    const fault = endLine
      ? `more follows the end record of line ${endLine}; to join two files, remove that record`
      : decodeRecord(content, record);
    if (fault) throw InputError.atLine(file, line, fault);
    const type = record[3];
    if (type === RecordType.data) {
      const offset = (record[1] << 8) | record[2];
      const end = HEADER + record[0];
      // Under a segment record the offset wraps at 64 KB; under a linear one it carries.
      const wrap = isSegmented ? Math.min(HEADER + SEGMENT_SIZE - offset, end) : end;
      runs.add(base + offset, HEADER, wrap, line);
      if (wrap < end) runs.add(base, wrap, end, line);
    } else if (type === RecordType.end) endLine = line;
    else if (type === RecordType.segment || type === RecordType.linear) {
      isSegmented = type === RecordType.segment;
      base = record.readUInt16BE(HEADER) * (isSegmented ? 16 : SEGMENT_SIZE);
    }
  }
  if (!endLine)
    throw InputError.atLine(file, lastLine, 'the end record (:00000001FF) is missing: the file is cut short');
  return runs.finish();
}

function formatRecord(type: number, offset: number, bytes: Iterable<number> & { length: number }): string {
  const all = [bytes.length, offset >> 8, offset & 0xff, type, ...bytes];
  return `:${hexBytes([...all, checksumOf(all)]).toUpperCase()}\n`;
}

/** Bytes within one 64 KB, with no address record. */
export function formatHexRecords(offset: number, bytes: readonly number[], perRecord = 32): string {
  const records: string[] = [];
  for (let at = 0; at < bytes.length; at += perRecord)
    records.push(formatRecord(RecordType.data, offset + at, bytes.slice(at, at + perRecord)));
  return [...records, formatRecord(RecordType.end, 0, [])].join('');
}

/** All the bytes, from address 0, under linear address records. */
export function formatIntelHex(bytes: Uint8Array): string {
  const records: string[] = [];
  for (let at = 0; at < bytes.length; at += BYTES_PER_RECORD) {
    if (at % SEGMENT_SIZE === 0) records.push(formatRecord(RecordType.linear, 0, [at >> 24, (at >> 16) & 0xff]));
    records.push(formatRecord(RecordType.data, at % SEGMENT_SIZE, bytes.subarray(at, at + BYTES_PER_RECORD)));
  }
  return [...records, formatRecord(RecordType.end, 0, [])].join('');
}
