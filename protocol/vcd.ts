// Value change dump files of one-bit wires: IEEE 1364-2005 §18.2.

/** Fine enough for the edges of a 32 MHz clock. sigrok makes a sample of each step, so finer would only slow it. */
export const VCD_STEPS_PER_SECOND = 100_000_000;

/** Printable, and never `#` or `$`, which some readers take for the start of something else. */
const codeOf = (wire: number): string => String.fromCharCode(0x41 + wire);

export function vcdHeader(scope: string, names: readonly string[]): string {
  const variables = names.map((name, wire) => `$var wire 1 ${codeOf(wire)} ${name} $end\n`).join('');
  return `$timescale 10 ns $end\n$scope module ${scope} $end\n${variables}$upscope $end\n$enddefinitions $end\n`;
}

export function vcdTime(steps: number): string {
  return `#${BigInt(steps)}\n`;
}

export function vcdChange(wire: number, level: number): string {
  return `${level}${codeOf(wire)}\n`;
}
