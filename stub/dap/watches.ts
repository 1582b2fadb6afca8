// What a data breakpoint's `dataId` stands for.

import type { DebugProtocol } from '@vscode/debugprotocol';
import { InputError } from '../../protocol/input-error.js';
import type { Location } from '../../src/chip/memory.js';
import { SP } from '../../src/cpu/core-registers.js';
import { framesOf } from '../../src/debug/frames.js';
import type { Value } from '../../src/debug/values/value.js';
import type { FramePlace } from './requests/stack.js';
import type { Thread } from './threads.js';
import { orFault } from './trigger.js';

export interface Watch {
  readonly thread: Thread;
  readonly bytes: ReadonlyMap<Location, number>;
  /** False while the bytes belong to something else. */
  readonly isAlive?: () => boolean;
}

type Info = DebugProtocol.DataBreakpointInfoResponse['body'];

export const ACCESS_TYPES = { write: 'write', read: 'read', readWrite: 'access' } as const;
const accessTypes = Object.keys(ACCESS_TYPES) as (keyof typeof ACCESS_TYPES)[];

/** A variable, member or element, reached through no `*` or `->`. */
const PLAIN_PATH = /^[\w:.[\]]+$/;

/** An editor may store an id of the form `THREAD:EXPRESSION` between sessions. One of the form `#N` is for this run. */
export class Watches {
  private readonly ofThisRun = new Map<string, Watch>();
  private count = 0;

  /** `label` is the C expression that gave the value. */
  offer({ thread, level }: FramePlace, label: string, value: Value): Info {
    const bytes = thread.values.locations(value);
    const outside = orFault(() => thread.values.locations(thread.values.evaluate(label)));
    const isGlobal = outside instanceof Map && [...outside].join() === [...bytes].join();
    const description = thread.id === 1 ? label : `${label} in ${thread.name}`;
    if (isGlobal && PLAIN_PATH.test(label))
      return { dataId: `${thread.id}:${label}`, description, accessTypes, canPersist: true };
    if (!isGlobal && value.place.kind === 'scattered')
      throw new InputError(`${label} is in registers, which other values share: declare it volatile`);
    return this.offerBytes(
      { thread, bytes, isAlive: level === undefined ? undefined : lifeOf(thread, value) },
      description,
    );
  }

  offerBytes(watch: Watch, description: string): Info {
    const dataId = `#${++this.count}`;
    this.ofThisRun.set(dataId, watch);
    return { dataId, description, accessTypes, canPersist: false };
  }

  find(dataId: string, threads: readonly Thread[]): Watch {
    const [, id, expression] = /^(\d+):(.+)$/.exec(dataId) ?? [];
    const thread = threads[Number(id) - 1] as Thread | undefined;
    if (thread) return { thread, bytes: thread.values.locations(thread.values.evaluate(expression)) };
    const watch = this.ofThisRun.get(dataId);
    if (!watch) throw new InputError('it was set in another run: set it again');
    return watch;
  }

  forgetRun(): void {
    this.ofThisRun.clear();
  }
}

/** What lies on the stack lives as long as the call that put it there. */
function lifeOf({ debug: { chip } }: Thread, { place }: Value): (() => boolean) | undefined {
  if (place.kind !== 'static' || place.space !== 'data' || place.address > chip.registers.getByte(SP)) return undefined;
  const frames = framesOf(chip);
  const depth = frames.findLastIndex(({ call }) => call && call.stackPointer < place.address);
  const owner = frames[depth]?.call;
  if (!owner) return undefined;
  return () => {
    const call = chip.cpu.callStack.calls.at(depth - 1);
    return call?.returnAddress === owner.returnAddress && call.stackPointer === owner.stackPointer;
  };
}
