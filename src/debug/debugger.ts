import type { Chip } from '../chip/chip.js';
import type { Ticks } from '../chip/time.js';
import type { Symbols } from '../firmware/symbols.js';
import { type Breakpoint, Breakpoints } from './breakpoints.js';
import type { Finding } from './finding.js';
import { Track } from './history/track.js';
import { finishReaching, momentOf, Trail } from './history/trail.js';
import { type Motion, Passage } from './passage.js';
import { ProbeHold } from './probe-hold.js';
import { type Watchpoint, Watchpoints } from './watchpoints.js';

export type Stop =
  | { readonly reason: 'halt' | 'step' }
  /** Going backwards has reached the oldest moment that is kept, or going forwards the end of a replayed file. */
  | { readonly reason: 'start of history' | 'end of recording' }
  | { readonly reason: 'breakpoint'; readonly breakpoints: readonly Breakpoint[] }
  | { readonly reason: 'check'; readonly finding: Finding }
  | { readonly reason: 'watchpoint'; readonly watchpoint: Watchpoint };

/**
 * Run control for one chip, shared by all fronts: whoever halts it, the others see it halted. While it is halted,
 * time stands still for the peripherals too, unless the debug port holds the CPU: flashing needs them to go on.
 */
export class Debugger {
  readonly breakpoints: Breakpoints;
  readonly watchpoints: Watchpoints;
  /** Input for the chip goes through this, so that it can be replayed. */
  readonly track: Track;
  readonly trail = new Trail();
  readonly probeHold: ProbeHold;
  readonly stopListeners = new Set<(stop: Stop) => void>();
  readonly resumeListeners = new Set<() => void>();
  /** Why the chip is halted; undefined while it runs. */
  stop: Stop | undefined;
  /** The one under way, or the one that led to `stop`. */
  passage: Passage;
  /** Asked before each instruction on the bus step. If it calls `report`, the chip stops with that yet to run. */
  vet: (() => void) | undefined;

  private readonly fronts = new Set<object>();
  private stoppedAt = 0;
  private finding: Finding | undefined;

  constructor(
    readonly chip: Chip,
    readonly symbols: Symbols,
  ) {
    this.breakpoints = new Breakpoints(chip);
    this.watchpoints = new Watchpoints(chip, symbols, () => this.updateBusStops());
    this.track = new Track(chip);
    this.probeHold = new ProbeHold(chip);
    this.passage = new Passage(chip, symbols, { action: 'continue' });
    chip.cpu.allowsStep = () => {
      if (this.watchpoints.isEmpty) this.vet?.();
      return this.watchpoints.isEmpty && !this.finding;
    };
    chip.resetListeners.add(() => this.forgetPast());
    chip.debugInterface.holdListeners.add((isHeld) => {
      if (this.track.isPlaying || this.isInSearch) return;
      this.probeHold.update();
      if (isHeld) this.halt();
      else if (this.isHalted && !this.isAttached) this.resume();
    });
  }

  get isHalted(): boolean {
    return this.stop !== undefined;
  }

  /** A front such as gdb is attached, which could not be told that someone else had resumed the chip. */
  get isAttached(): boolean {
    return this.fronts.size > 0;
  }

  /** A search of the past asks conditions many times and out of order, so they should count and log nothing. */
  get isGoingBack(): boolean {
    return !this.isHalted && this.passage.isBackward;
  }

  /** Halted, with time standing still. */
  get isFrozen(): boolean {
    return this.isHalted && (!this.chip.cpu.state.isHeld || this.track.isPlaying);
  }

  get allowsLead(): boolean {
    const { passage } = this;
    return !this.isHalted && !passage.isBackward && !passage.isStep && !passage.mustMove;
  }

  /** The time at which a step forwards ends, if that is known. `finishStep` must be called then. */
  get stepEnd(): Ticks | undefined {
    return this.isGoingBack ? undefined : this.passage.retraced?.time;
  }

  /** History is kept for as long as any front is attached. It notices by itself what a front changes while halted. */
  attach(front: object): void {
    this.fronts.add(front);
    if (this.isHalted) this.track.watchForChanges();
  }

  detach(front: object): void {
    this.fronts.delete(front);
    if (!this.isAttached && this.track.noticeChanges()) this.trail.clear();
  }

  halt(): void {
    if (!this.isHalted) this.stopFor({ reason: 'halt' });
  }

  /** A check has found a fault, in the middle of a run. The chip stops for it at the next instruction boundary. */
  report(finding: Finding): void {
    // A search runs through the past many times, and stops for nothing.
    if (this.isInSearch) return;
    this.finding ??= finding;
    this.chip.cpu.mustStop = true;
  }

  resume(motion: Motion = { action: 'continue' }): void {
    const { chip, symbols } = this;
    const isAtReportedHit = this.stop?.reason === 'breakpoint' && this.stoppedAt === chip.codeAddress;
    const passage = (this.passage = new Passage(chip, symbols, motion));
    const isSingleStep = passage.isStep && !motion.range;
    passage.mustMove ||= isAtReportedHit;
    if (this.track.noticeChanges() || !isSingleStep) this.trail.clear();
    if (isSingleStep) passage.retraced = this.trail.step(momentOf(chip), passage.isBackward);
    this.stop = undefined;
    // The user may have ended a wait.
    chip.cpu.refresh();
    chip.debugInterface.isHaltedElsewhere = false;
    if (!this.probeHold.isProbePresent && !passage.isBackward) this.releaseHold();
    this.watchpoints.dropOrphans();
    for (const listener of this.resumeListeners) listener();
  }

  /** As by the reset pin. A halted chip stays halted. */
  reset(): void {
    this.track.apply({ kind: 'reset' });
  }

  /** A tool comes to the debug port, or leaves it. A resume that had to wait for it then takes effect. */
  setProbe(isPresent: boolean): void {
    this.probeHold.isProbePresent = isPresent;
    this.probeHold.update();
    if (!isPresent && !this.isHalted) this.releaseHold();
  }

  /** Lets the chip run, unless it is halted, until it stops or the time has come. */
  advance(until: Ticks): void {
    const { cpu } = this.chip;
    this.updateBusStops();
    if (this.isGoingBack) this.stopFor({ reason: 'start of history' });
    while (!this.isHalted && !this.isGoingBack && !this.reportWatchpoint() && this.chip.now < until) {
      const goesSingly = this.passage.mustMove || this.passage.isStep;
      if (goesSingly ? cpu.reachInstruction(until) : cpu.run(until) === 'breakpoint') this.passInstruction();
      this.reportFinding();
    }
    if (cpu.state.isHeld && !this.isFrozen && !this.isGoingBack) cpu.run(until);
  }

  /** Traffic on the debug port takes its time even if the chip is frozen. */
  elapse(ticks: Ticks): void {
    const until = this.chip.now + ticks;
    this.advance(until);
    if (this.chip.now < until) this.track.apply({ kind: 'probe wait', ticks: until - this.chip.now });
  }

  finishStep(): void {
    const { passage, chip } = this;
    const { retraced } = passage;
    if (this.isHalted || passage.isBackward) return;
    if (retraced ? chip.now < retraced.time : !passage.awaitsCall || passage.isInterrupted) return;
    if (retraced) finishReaching(chip, retraced);
    this.stopFor({ reason: 'step' });
  }

  /** A search of the past has left the chip at another time. */
  noteTravel(): void {
    this.watchpoints.forgetHits();
    this.passage.forgetCalls();
    if (this.isGoingBack) return;
    this.trail.clear();
    this.passage.retraced = undefined;
    if (this.isHalted && this.isAttached) this.track.watchForChanges();
  }

  stopFor(stop: Stop): void {
    const { chip, track } = this;
    track.keeper?.settle(chip);
    track.playDue();
    if (stop.reason !== 'step') this.trail.clear();
    this.passage.retraced = undefined;
    this.stop = stop;
    chip.debugInterface.isHaltedElsewhere = true;
    this.stoppedAt = chip.codeAddress;
    if (this.isAttached) track.watchForChanges();
    for (const listener of [...this.stopListeners]) listener(stop);
  }

  private get isInSearch(): boolean {
    return this.track.keeper?.isSearching ?? false;
  }

  private updateBusStops(): void {
    this.chip.cpu.stopsForBus = this.vet !== undefined || !this.watchpoints.isEmpty;
  }

  /** In the past, the tape says when the probe let go. */
  private releaseHold(): void {
    if (this.chip.cpu.state.isHeld && !this.track.isPlaying) this.track.apply({ kind: 'probe resume' });
  }

  private forgetPast(): void {
    this.watchpoints.forgetHits();
    this.passage.noteReset();
    this.stop &&= { reason: 'halt' };
  }

  /** An interrupt that comes during a step runs to its end unseen, unless it meets a breakpoint or a watchpoint. */
  private passInstruction(): void {
    const { chip, passage } = this;
    const isInterrupted = (passage.isStep || passage.mustMove) && passage.isInterrupted;
    if ((isInterrupted || !passage.mustMove) && chip.cpu.code.hasBreakpointAt(chip.cpu.state.pc)) {
      const { hits } = this.breakpoints;
      if (hits.length > 0) return this.stopFor({ reason: 'breakpoint', breakpoints: hits });
    }
    this.vet?.();
    if (this.finding) return;
    const address = chip.codeAddress;
    chip.cpu.executeInstruction();
    this.watchpoints.afterInstruction(address);
    if (isInterrupted || this.finding) return;
    passage.mustMove = false;
    if (!passage.isStep || this.reportWatchpoint() || passage.retraced || !passage.mayEndHere) return;
    this.track.playDue();
    passage.awaitsCall = passage.isInterrupted;
    if (!passage.awaitsCall) this.stopFor({ reason: 'step' });
  }

  private reportFinding(): void {
    const { finding } = this;
    if (!finding) return;
    this.finding = undefined;
    this.chip.cpu.mustStop = false;
    this.stopFor({ reason: 'check', finding });
  }

  private reportWatchpoint(): boolean {
    const watchpoint = this.watchpoints.takeHit();
    if (watchpoint) this.stopFor({ reason: 'watchpoint', watchpoint });
    return watchpoint !== undefined;
  }
}
