// A file's checksum shows accidents. These schemas are for values that some other program wrote, and that would make a
// run fail or never end.

import * as v from 'valibot';
import { numberIn, oneOf, type Schema, wholeIn } from '../../../protocol/common/schema.js';
import { nodeOf } from '../../air/air.js';
import { PHYS } from '../../air/phy.js';
import { MAX_BANKS } from '../../core/banks.js';
import { END_OF_TIME, type Ticks, TICKS_PER_SECOND } from '../../core/time.js';
import { MAX_CALL_DEPTH, RECORD_WORDS } from '../../cpu/call-records.js';
import { MAX_TASKS } from '../../cpu/tasks.js';

/** Lists of the hardware's own parts. Units keep references to their items, which a shorter list would cut for good. */
const HAS_FIXED_LENGTH = /\.(?:chips|devices|units|clocks|channels|usb\.endpoints)$/;
/** Far more than an event is ever overdue, or a chip behind its network. */
const MAX_LAG = TICKS_PER_SECOND;
const FMAP = '9f';

const NUMBER = v.number('expected a number');
const LIST = v.array(v.unknown(), 'expected a list');
const BY_TYPE: Readonly<Record<string, Schema<unknown>>> = {
  number: NUMBER,
  string: v.string('expected text'),
  boolean: v.boolean('expected true or false'),
  undefined: v.optional(v.undefined('expected nothing')),
  object: v.null('expected null'),
};

const aboutKey = ({ expected, path }: v.StrictObjectIssue): string =>
  path ? `it is ${expected === 'never' ? 'unknown' : 'missing'}` : 'expected an object';

/** Of data that is built like the model. Most lists may have any length, and an empty one says nothing of its items. */
export function schemaLike(model: unknown, path = ''): Schema<unknown> {
  if (typeof model !== 'object' || model === null) return BY_TYPE[typeof model];
  if (model instanceof Uint8Array || model instanceof Int32Array) {
    const [kind, unit] = model instanceof Uint8Array ? [Uint8Array, 'bytes'] : [Int32Array, 'words'];
    return v.custom((data) => data instanceof kind && data.length === model.length, `expected ${model.length} ${unit}`);
  }
  if (!Array.isArray(model)) {
    const entries = Object.entries(model).map(([key, each]) => [key, schemaLike(each, `${path}.${key}`)] as const);
    return v.strictObject(Object.fromEntries(entries), aboutKey);
  }
  return v.lazy((data) => {
    if (!Array.isArray(data)) return LIST;
    if (HAS_FIXED_LENGTH.test(path) && data.length !== model.length) return v.never(`expected ${model.length} items`);
    if (model.length === 0) return LIST;
    // Lazily, so that a large network has the schema of one chip at a time.
    return v.tuple(data.map((_, at) => v.lazy(() => schemaLike(model[at] ?? model.at(-1), `${path}.${at}`))));
  });
}

const TASK = v.strictObject(
  { id: wholeIn(0, MAX_TASKS - 1), base: wholeIn(0, 0x100), dptr: NUMBER, stackPointer: NUMBER },
  aboutKey,
);

const CALL_RECORDS = v.pipe(
  v.array(NUMBER),
  v.check(
    ({ length }) => length % RECORD_WORDS === 0 && length <= MAX_CALL_DEPTH * RECORD_WORDS,
    `expected up to ${MAX_CALL_DEPTH} whole calls`,
  ),
);

const CHANGED_LINK = v.object({ from: NUMBER, to: NUMBER, pathLoss: numberIn(0, Infinity), frameLoss: numberIn(0, 1) });

const PHY = oneOf(Object.keys(PHYS));

/** Injected frames count down from -1. */
const airOf = (nodeCount: number): Schema<unknown> =>
  v.lazy((air) => {
    const sender = v.pipe(
      wholeIn(-(air as { injections: number }).injections, Number.MAX_SAFE_INTEGER),
      v.check((station) => nodeOf(station) < nodeCount, `expected a station of a node from 0 to ${nodeCount - 1}`),
    );
    return v.object({
      transmissions: v.array(v.object({ sender, phy: PHY, syncBits: wholeIn(0, 32), bytes: v.array(NUMBER) })),
      changedLinks: v.array(CHANGED_LINK),
    });
  });

const UNITS = v.object({
  cpu: v.object({ pc: wholeIn(0, 0xffff) }),
  dma: v.object({ granted: wholeIn(-1, 4), lastGranted: wholeIn(0, 4) }),
  nets: v.object({
    fights: v.array(v.strictObject({ net: NUMBER, since: NUMBER, codeAddress: NUMBER }, aboutKey)),
  }),
  power: v.object({ mode: wholeIn(0, 3) }),
  tasks: v.object({
    running: TASK,
    contexts: v.array(v.strictObject({ task: TASK, records: CALL_RECORDS, bytes: v.array(NUMBER) }, aboutKey)),
  }),
  modem: v.optional(v.object({ phy: PHY, syncBits: wholeIn(0, 32) })),
  antenna: v.optional(v.object({ ownAir: airOf(1) })),
});

/** The ranges of values, in a document that has the right shape. */
export function rangesOf({ network, chips }: { network?: { now: Ticks }; chips: { now: Ticks }[] }): Schema<unknown> {
  const chipAt = (now: Ticks): Schema<unknown> =>
    v.object({
      now: numberIn(Math.max((network?.now ?? 0) - MAX_LAG, 0), END_OF_TIME),
      events: v.record(
        v.string(),
        v.object({ due: numberIn(now - MAX_LAG, Infinity), timeLeft: numberIn(-MAX_LAG, Infinity) }),
      ),
      registers: v.object({ [FMAP]: wholeIn(0, MAX_BANKS - 1) }),
      units: UNITS,
    });
  return v.object({
    network: v.optional(v.object({ now: numberIn(0, END_OF_TIME), air: airOf(chips.length) })),
    chips: v.tuple(chips.map(({ now }) => chipAt(now))),
  });
}
