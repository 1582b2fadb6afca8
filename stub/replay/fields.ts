import { InputError } from '../../protocol/input-error.js';

/** Takes the parts of one line of a recording, and refuses each that is not what the format says. */
export class Fields {
  constructor(
    private readonly path: string,
    private readonly line: number,
  ) {}

  refuse(cause: string): never {
    throw InputError.atLine(this.path, this.line, `the recording is damaged: ${cause}`);
  }

  whole(value: unknown, largest = Number.MAX_SAFE_INTEGER): number {
    const isWhole = typeof value === 'number' && Number.isInteger(value) && value >= 0 && value <= largest;
    return isWhole ? value : this.refuse(`expected a whole number from 0 to ${largest}`);
  }

  number(value: unknown, largest: number): number {
    const isInRange = typeof value === 'number' && value >= 0 && value <= largest;
    return isInRange ? value : this.refuse(`expected a number from 0 to ${largest}`);
  }

  truth(value: unknown): boolean {
    return typeof value === 'boolean' ? value : this.refuse('expected true or false');
  }

  text(value: unknown): string {
    return typeof value === 'string' ? value : this.refuse('expected text');
  }

  choice<Choice extends string>(value: unknown, choices: readonly Choice[]): Choice {
    return choices.find((choice) => choice === value) ?? this.refuse(`expected one of ${choices.join(', ')}`);
  }

  bytes(value: unknown): Uint8Array {
    const digits = this.text(value);
    const bytes = Uint8Array.from(Buffer.from(digits, 'hex'));
    return 2 * bytes.length === digits.length ? bytes : this.refuse('expected pairs of hex digits');
  }

  list(value: unknown): unknown[] {
    return Array.isArray(value) ? value : this.refuse('expected a list');
  }

  map(value: unknown): Readonly<Record<string, unknown>> {
    const isMap = typeof value === 'object' && value !== null && !Array.isArray(value);
    return isMap ? (value as Record<string, unknown>) : this.refuse('expected an object');
  }

  /** For a value that is spelt as on the command line. */
  parsed<Value>(parse: () => Value): Value {
    try {
      return parse();
    } catch (error) {
      if (error instanceof InputError) this.refuse(error.message.replace(/^--/, ''));
      throw error;
    }
  }
}
