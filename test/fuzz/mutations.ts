// Valid samples with a few edits each. Those reach far deeper into a parser than noise does.

import fc from 'fast-check';

const EDGES = [0, 1, -1, 2, 127, 128, 255, 256, 0x7fff, 0x8000, 0xffff, 0x10000, 0x3ffff, 0x40000, 1e6, 1e9];
const NUMBERS = [...EDGES, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1, 2 ** 32, 2 ** 53, -(2 ** 31), 0.5, 1e-9, 1e300];
const KEYS = ['__proto__', 'constructor', 'prototype', 'toString', 'length', ''];
const NUMERALS = [...NUMBERS.map(String), ...NUMBERS.map((value) => value.toString(16)), '9'.repeat(400), 'NaN'];
const WORDS = [...KEYS, ...'\0\t\n\r\x1b "\'\\()[]{}<>,:;$%&*#-.\xff'];
/** The last is enough for a stack to overflow, and for what is quadratic to show. */
const REPEATS = [2, 2, 3, 10, 100, 30_000];
const LONGEST_INSERT = 300_000;

type Edit<Value> = (value: Value) => Value;

/** Evenly spread, where fast-check would favour the start. */
const place = fc.noBias(fc.nat());
const pick = <Item>(items: readonly Item[]): fc.Arbitrary<Item> => fc.constantFrom(...items);

function edited<Value>(samples: readonly Value[], edit: fc.Arbitrary<Edit<Value>>): fc.Arbitrary<Value> {
  return fc
    .tuple(fc.nat(samples.length - 1), fc.array(edit, { maxLength: 5 }))
    .map(([sample, edits]) => edits.reduce((value, apply) => apply(value), samples[sample]));
}

const repeated = (text: string, times: number): string =>
  text.repeat(Math.max(1, Math.min(times, LONGEST_INSERT / text.length)));

/** Changes one of the pieces that `pattern` matches. `other` is another of them. */
function onPiece(pattern: RegExp, changes: fc.Arbitrary<(piece: string, other: string) => string>) {
  return fc.tuple(place, place, changes).map(([first, second, change]): Edit<string> => (text) => {
    const pieceNear = (at: number): RegExpExecArray | null => {
      pattern.lastIndex = at % (text.length + 1);
      // A failed search starts again from the beginning.
      return pattern.exec(text) ?? pattern.exec(text);
    };
    const found = pieceNear(first);
    if (!found) return text + change('', '');
    const changed = change(found[0], pieceNear(second)?.[0] ?? '');
    return text.slice(0, found.index) + changed + text.slice(found.index + found[0].length);
  });
}

function textEdit(words: readonly string[]): fc.Arbitrary<Edit<string>> {
  const character = fc.nat(255).map((code) => String.fromCharCode(code));
  const word = fc.oneof(character, pick(WORDS), ...(words.length > 0 ? [pick(words), pick(words)] : []));
  const change = fc.oneof(
    fc.constant(() => ''),
    fc.constant((_: string, other: string) => other),
    fc.constant((piece: string, other: string) => other + piece),
    pick(REPEATS).map((times) => (piece: string) => repeated(piece, times)),
    word.map((text) => () => text),
    fc.tuple(word, pick([1, 1, ...REPEATS])).map((insert) => (piece: string) => repeated(...insert) + piece),
  );
  const numeral = pick(NUMERALS).map((text) => () => text);
  return fc.oneof(
    { weight: 3, arbitrary: onPiece(/[^]/g, change) },
    { weight: 3, arbitrary: onPiece(/\b\w+/g, change) },
    { weight: 3, arbitrary: onPiece(/^.*\n/gm, change) },
    { weight: 3, arbitrary: onPiece(/(?<!\d)\d[\da-f]*/gi, numeral) },
    { weight: 1, arbitrary: place.map((end) => (text: string) => text.slice(0, end % (text.length + 1))) },
  );
}

/** Characters, words, numbers and lines are dropped, swapped, repeated or replaced. `words` are the format's own. */
export function mutatedText(samples: readonly string[], words: readonly string[] = []): fc.Arbitrary<string> {
  return edited(samples, textEdit(words));
}

export function mutatedBytes(samples: readonly Uint8Array[]): fc.Arbitrary<Uint8Array> {
  const texts = samples.map((bytes) => Buffer.from(bytes).toString('latin1'));
  return mutatedText(texts).map((text) => new Uint8Array(Buffer.from(text, 'latin1')));
}

type Node = Record<string, unknown>;
const hasParts = (value: unknown): value is Node =>
  typeof value === 'object' && value !== null && Object.keys(value).length > 0;

/** A copy of `value` in which `change` has had the parent of the part that `path` leads to. */
function along(value: unknown, [step, ...rest]: number[], change: (parent: Node, key: string) => void): unknown {
  if (!hasParts(value)) return value;
  const copy = (Array.isArray(value) ? [...value] : { ...value }) as Node;
  const keys = Object.keys(value);
  const key = keys[step % keys.length];
  if (rest.length > 0 && hasParts(value[key])) copy[key] = along(value[key], rest, change);
  else change(copy, key);
  return copy;
}

/** JSON data with parts dropped, repeated, renamed or replaced: mostly by a value of the same type. */
export function mutatedData(samples: readonly unknown[], words: readonly string[] = []): fc.Arbitrary<unknown> {
  const alike = fc
    .tuple(fc.oneof(pick(NUMBERS), fc.nat(300)), textEdit(words))
    .map(([number, editText]) => (parent: Node, key: string) => {
      const old = parent[key];
      parent[key] = typeof old === 'string' ? editText(old) : typeof old === 'boolean' ? !old : number;
    });
  const unlike = fc
    .oneof(fc.jsonValue({ maxDepth: 2 }), pick([...KEYS, ...words]), pick([null, [], {}]))
    .map((value) => (parent: Node, key: string) => void (parent[key] = value));
  const dropped = fc.constant((parent: Node, key: string) =>
    Array.isArray(parent) ? parent.splice(Number(key), 1) : Reflect.deleteProperty(parent, key),
  );
  const copied = fc
    .tuple(pick([...KEYS, ...words]), pick(REPEATS))
    .map(([name, times]) => (parent: Node, key: string) => {
      const value = parent[key];
      if (!Array.isArray(parent)) Object.defineProperty(parent, name, { value, enumerable: true, writable: true });
      else
        parent.push(...Array(Math.min(times, Math.ceil(LONGEST_INSERT / JSON.stringify([value]).length))).fill(value));
    });
  const path = fc.oneof(
    fc.array(place, { minLength: 1, maxLength: 4 }),
    fc.array(place, { minLength: 8, maxLength: 8 }),
  );
  const edit = fc
    .tuple(
      path,
      fc.oneof(
        { weight: 4, arbitrary: alike },
        ...[unlike, dropped, copied].map((arbitrary) => ({ weight: 1, arbitrary })),
      ),
    )
    .map(
      ([steps, change]) =>
        (value: unknown) =>
          along(value, steps, change),
    );
  return edited(samples, edit);
}
