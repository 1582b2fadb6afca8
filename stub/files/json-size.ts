/** A value takes tens of bytes once parsed, so JSON that is well within a limit on its size could still fill the heap. */
export const MOST_JSON_VALUES = 16_000_000;

/** Each value follows one of these. Those within strings count too. */
const SEPARATORS = [',', '[', '{'];

export function hasTooManyValues(json: string): boolean {
  if (json.length <= MOST_JSON_VALUES) return false;
  let count = 0;
  for (const separator of SEPARATORS) {
    for (let at = json.indexOf(separator); at >= 0; at = json.indexOf(separator, at + 1))
      if (++count > MOST_JSON_VALUES) return true;
  }
  return false;
}
