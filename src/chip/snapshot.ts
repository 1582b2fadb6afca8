/** A deep copy of plain data. Unlike `structuredClone`, it copies only the part of a buffer that a view covers. */
export function copyState(state: object): object {
  if (state instanceof Uint8Array || state instanceof Int32Array) return state.slice();
  const copy = (value: unknown): unknown => (isObject(value) ? copyState(value) : value);
  if (Array.isArray(state)) return state.map(copy);
  return Object.fromEntries(Object.entries(state).map(([key, value]) => [key, copy(value)]));
}

/** Overwrites plain data in place, because units and typed-array views keep references into it. */
export function overwriteState(target: object, source: object): void {
  if (target instanceof Uint8Array || target instanceof Int32Array) {
    target.set(source as ArrayLike<number>);
    return;
  }
  if (Array.isArray(target)) target.length = (source as unknown[]).length;
  const fields = target as Record<string, unknown>;
  for (const [key, value] of Object.entries(source) as [string, unknown][]) {
    const current = fields[key];
    if (isObject(current) && isObject(value)) overwriteState(current, value);
    else fields[key] = isObject(value) ? copyState(value) : value;
  }
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}
