import type { SerialEnd } from '../../board/serial-end.js';
import type { Chip, Snapshot } from '../../chip/chip.js';
import type { Ticks } from '../../chip/time.js';
import { inputsForChanges } from './changes.js';
import { type ChipState, ChipStates, Ledger } from './chip-states.js';
import { applyInput, type Input, isFromProbe, type TimedInput } from './inputs.js';
import { type Entry, Tape } from './tape.js';

/** What a track needs of the `History` of its whole network. */
export interface Keeper {
  /** There is a past to go back to, so inputs must be kept. */
  readonly isOn: boolean;
  readonly isSearching: boolean;
  /** The oldest time that can be reached, and the memory that that takes. */
  readonly extent: { readonly start: Ticks; readonly bytes: number; readonly mostBytes: number };
  /** The chip is about to stop or to be changed: it must be at a moment that its user could have seen. */
  settle(chip: Chip): void;
  dropFuture(): void;
  /** The tape has grown. */
  keepInBounds(): void;
}

export interface TrackListener {
  onInput(input: TimedInput): void;
  /** The inputs after this time never were. */
  onDrop(time: Ticks): void;
  /** A front has run the chip on from this state, in a way that no input describes. */
  onLeap(from: Snapshot): void;
}

/**
 * One chip's way through time, by which all input reaches it. In the present, input takes effect and goes on the tape.
 * Before that, the tape is played: a host's bytes wait for the present, and any other input makes this the present.
 */
export class Track {
  readonly states: ChipStates;
  readonly ledger = new Ledger();
  readonly tape = new Tape(this.ledger);
  readonly listeners = new Set<TrackListener>();
  keeper: Keeper | undefined;
  /** The time up to which the tape is played. Undefined in the present. */
  tapeEnd: Ticks | undefined;

  /** While the chip repeats itself, the time up to which the outside has had its output. */
  private seenUntil: Ticks = 0;
  private isMuted = false;
  /** The chip as it halted. Once a probe has been at it, there is no telling its changes from a front's. */
  private halted: { readonly at: Ticks; readonly state: ChipState } | 'unknown' | undefined;
  private isApplying = false;
  private readonly serialEnds = new Map<string, SerialEnd>();
  private readonly waiting = new Map<string, Uint8Array[]>();

  constructor(readonly chip: Chip) {
    this.states = new ChipStates(chip);
    chip.memory.pokeListeners.add((location, value) => {
      if (!this.isApplying && !this.keeper?.isSearching) this.note({ kind: 'poke', location, value });
    });
  }

  get isPlaying(): boolean {
    return this.tapeEnd !== undefined;
  }

  /** When `playDue` next has something to do. */
  get nextDue(): Ticks {
    if (this.tapeEnd === undefined) return Infinity;
    const heardFrom = this.chip.isRepeating && !this.isMuted ? this.seenUntil : Infinity;
    return Math.min(this.tape.next?.at ?? Infinity, heardFrom, this.tapeEnd);
  }

  /** The chip's time, whatever a front has done to it since it halted. */
  get now(): Ticks {
    return typeof this.halted === 'object' ? this.halted.at : this.chip.now;
  }

  /** The present's time. */
  get end(): Ticks {
    return this.tapeEnd ?? this.chip.now;
  }

  /** Returns what the host must use in place of `end`. */
  connect(port: string, end: SerialEnd): SerialEnd {
    const waiting: Uint8Array[] = [];
    this.serialEnds.set(port, end);
    this.waiting.set(port, waiting);
    return {
      transmitListeners: end.transmitListeners,
      receiveFromHost: (given) => {
        const bytes = Uint8Array.from(given);
        if (this.isPlaying) waiting.push(bytes);
        else this.apply({ kind: 'serial', port, bytes });
      },
      get bytesWaiting() {
        return waiting.reduce((sum, { length }) => sum + length, end.bytesWaiting);
      },
      get bytesInFlight() {
        return end.bytesInFlight;
      },
    };
  }

  apply(input: Input): void {
    this.note(input);
    this.play(input);
  }

  /** Makes this moment the present, for a probe that is about to let time pass. */
  yieldToProbe(): void {
    this.keeper?.settle(this.chip);
    this.keeper?.dropFuture();
    if (typeof this.halted !== 'object') return;
    this.noticeChanges();
    this.halted = 'unknown';
  }

  /** A front that has the chip halted may change it by any means, and `noticeChanges` will see that. */
  watchForChanges(): void {
    this.noticeChanges();
    const isTimeRunning = this.chip.cpu.state.isHeld && !this.isPlaying;
    this.halted = isTimeRunning ? 'unknown' : { at: this.chip.now, state: this.states.save() };
  }

  /** Call before the chip moves. True if it may have been changed. */
  noticeChanges(): boolean {
    const { halted, keeper, states, now } = this;
    const before = typeof halted === 'object' ? halted.state : undefined;
    const isChanged = before ? !states.matches(before) : halted === 'unknown';
    if (isChanged) keeper?.dropFuture();
    this.halted = undefined;
    if (!isChanged) return false;
    if (keeper?.isOn) this.keep({ at: now, state: states.save() });
    for (const listener of this.listeners) {
      if (before && this.chip.now !== now) listener.onLeap(before.snapshot);
      else for (const input of inputsForChanges(this.chip, before?.snapshot)) listener.onInput({ at: now, input });
    }
    return true;
  }

  /** The inputs of a whole run that ended at `end`, for a chip that has not run yet. */
  load(inputs: readonly TimedInput[], end: Ticks): void {
    this.tape.load(inputs);
    this.tapeEnd = end;
  }

  /** Until the next `restore`, the outside gets no output, even of time that the chip has not run through before. */
  mute(): void {
    const { chip } = this;
    if (!chip.isRepeating) this.seenUntil = chip.now;
    chip.setRepeating(true);
    this.isMuted = true;
  }

  /** Call `playDue` once all chips of the network are restored. */
  restore(state: ChipState, cursor: number): void {
    this.tapeEnd ??= this.chip.now;
    this.mute();
    this.states.restore(state);
    this.isMuted = false;
    this.tape.cursor = cursor;
  }

  playDue(): void {
    const { chip, tape, tapeEnd } = this;
    if (tapeEnd === undefined || this.isApplying) return;
    for (let entry = tape.next; entry && entry.at <= chip.now; entry = tape.next) {
      tape.cursor++;
      if ('state' in entry) this.states.restore(entry.state);
      else this.replay(entry.input);
    }
    if (chip.now >= this.seenUntil && !this.isMuted) chip.setRepeating(false);
    if (chip.now >= tapeEnd) this.reachPresent();
  }

  dropFuture(): void {
    if (!this.isPlaying) return;
    this.tape.dropFromCursor();
    for (const listener of this.listeners) listener.onDrop(this.now);
    this.chip.setRepeating(false);
    this.reachPresent();
  }

  private reachPresent(): void {
    this.tapeEnd = undefined;
    for (const [port, waiting] of this.waiting)
      for (const bytes of waiting.splice(0)) this.apply({ kind: 'serial', port, bytes });
  }

  private note(input: Input): void {
    const { keeper } = this;
    if (isFromProbe(input)) this.yieldToProbe();
    else if (input.kind !== 'serial') {
      keeper?.settle(this.chip);
      keeper?.dropFuture();
    }
    const entry = { at: this.now, input };
    if (keeper?.isOn) this.keep(entry);
    for (const listener of this.listeners) listener.onInput(entry);
  }

  private keep(entry: Entry): void {
    this.tape.append(entry);
    this.keeper?.keepInBounds();
  }

  private replay(input: Input): void {
    const { debugInterface } = this.chip;
    const { isHaltedElsewhere } = debugInterface;
    if ('isHalted' in input) debugInterface.isHaltedElsewhere = input.isHalted;
    this.play(input);
    debugInterface.isHaltedElsewhere = isHaltedElsewhere;
  }

  private play(input: Input): void {
    const wasApplying = this.isApplying;
    this.isApplying = true;
    try {
      applyInput(this.chip, this.serialEnds, input);
    } finally {
      this.isApplying = wasApplying;
    }
  }
}
