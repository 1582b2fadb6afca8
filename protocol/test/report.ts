// What one firmware image's tests came to. All text in it has been through `printable`.

export type Scalar = string | number | boolean;

/** No deeper than the YAML that every TAP reader knows. */
export type Details = Readonly<Record<string, Scalar | readonly string[] | Readonly<Record<string, Scalar>>>>;

export interface TestPoint {
  readonly name: string;
  readonly ok: boolean;
  readonly directive?: { readonly kind: 'skip' | 'todo'; readonly reason: string };
  readonly details?: Details;
  /** The run itself went wrong, and not a test that the firmware reported. */
  readonly isFault?: boolean;
}

/** A string is a line of output that is no result. */
export type Entry = TestPoint | string;

export interface Report {
  readonly file: string;
  readonly entries: readonly Entry[];
  /** Why the firmware had no tests to run. */
  readonly skipReason?: string;
  readonly emulatedSeconds: number;
  /** For a failure: the command that opens it in gdb. */
  readonly debugCommand?: string;
}

export const pointsOf = (entries: readonly Entry[]): TestPoint[] =>
  entries.filter((entry) => typeof entry !== 'string');

export const isFailure = ({ ok, directive }: TestPoint): boolean => !ok && directive === undefined;

export const hasFailed = ({ entries }: Pick<Report, 'entries'>): boolean => pointsOf(entries).some(isFailure);

export function fault(name: string, message: string, details: Details = {}): TestPoint {
  return { name, ok: false, isFault: true, details: { message: printable(message), ...details } };
}

/** Spells out what could end a line, steer a terminal, reorder what it shows, or be illegal in XML or YAML. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}\ufeff\ufffe\uffff]/gu, (character) => {
    const code = character.charCodeAt(0);
    if (character === '\t') return ' ';
    return code < 0x100 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u${code.toString(16).padStart(4, '0')}`;
  });
}

/** One line for a report that has failed. */
export function summaryOf({ entries }: Report): string {
  const points = pointsOf(entries);
  const tests = points.filter(({ isFault }) => !isFault);
  const failures = tests.filter(isFailure).length;
  const faults = points.filter(({ isFault }) => isFault).map(messageOf);
  return [...(failures > 0 ? [`${failures} of ${tests.length} tests failed`] : []), ...faults].join('; ');
}

export function messageOf({ name, details }: TestPoint): string {
  return typeof details?.message === 'string' ? details.message : name;
}
