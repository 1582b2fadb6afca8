import type { StaticStorage } from '../program.js';
import { directSpot, FRAME_REGISTERS, REGISTER_SPOTS, type Spot, stackOffsetOf, stackSpot } from './byte-moves.js';

/** `register` numbers R0-R7, then DPL, DPH, B and A. `stack` is added to the frame's SP, modulo 256. */
export type BytePlace = { readonly register: number } | { readonly stack: number };

export type Whereabouts =
  | StaticStorage
  | { readonly kind: 'stack'; readonly offset: number }
  | { readonly kind: 'bytes'; readonly bytes: readonly BytePlace[] }
  /** Only the record of the call still has it. */
  | { readonly kind: 'first argument' };

/** A local's own place in memory. On the stack, `offset` counts from SP on entry to the function. */
export type Home = Extract<Whereabouts, { kind: 'static' | 'stack' }>;

export function homeSpots(home: Home | undefined, size: number): Spot[] {
  if (!home) return [];
  return Array.from({ length: size }, (_, byte) => {
    if (home.kind === 'stack') return stackSpot(home.offset + byte);
    const address = home.address + byte;
    if (home.isPaged) return `pdata:${address & 0xff}`;
    if (home.space !== 'data') return `${home.space}:${address}`;
    return address < 0x80 ? directSpot(address) : `idata:${address}`;
  });
}

export function homeAt(home: Home | undefined, stackDepth: number | undefined): Whereabouts | undefined {
  if (home?.kind !== 'stack') return home;
  return stackDepth === undefined ? undefined : { kind: 'stack', offset: (home.offset - stackDepth) & 0xff };
}

/** Prefers the copy that `set var` can change for good: the home register, or over a call the one on the stack. */
export function chooseCopy(
  spots: readonly Spot[],
  homeRegister: number | undefined,
  stackDepth: number | undefined,
  inCall: boolean,
): BytePlace | undefined {
  const slot = spots.map(stackOffsetOf).find((offset) => offset !== undefined);
  const registers = spots
    .map((spot) => FRAME_REGISTERS.indexOf(spot))
    .filter((index) => index >= 0 && (index < REGISTER_SPOTS.length || !inCall));
  if (slot !== undefined && stackDepth !== undefined && (inCall || registers.length === 0)) {
    return { stack: (slot - stackDepth) & 0xff };
  }
  const register = registers.find((index) => index === homeRegister) ?? registers.at(0);
  return register === undefined ? undefined : { register };
}

const placeKey = (place: BytePlace): number => ('stack' in place ? -1 - place.stack : place.register);

/** For two places of one local, which has one static home at most. */
export function isSame(a: Whereabouts, b: Whereabouts): boolean {
  if (a.kind === 'stack' && b.kind === 'stack') return a.offset === b.offset;
  if (a.kind !== 'bytes' || b.kind !== 'bytes') return a.kind === b.kind;
  return a.bytes.every((place, index) => placeKey(place) === placeKey(b.bytes[index]));
}
