import type { Chip } from '../chip/chip.js';
import type { Ticks } from '../chip/time.js';
import type { CFunction } from '../firmware/program.js';
import type { Symbols } from '../firmware/symbols.js';
import { type Breakpoint, Breakpoints } from './breakpoints.js';
import type { Finding } from './finding.js';
import { framesOf } from './frames.js';
import type { StepGoal } from './history/scout.js';
import { Track } from './history/track.js';
import { finishReaching, type Moment, momentOf, Trail } from './history/trail.js';
import { type Watchpoint, Watchpoints } from './watchpoints.js';

export type Stop =
  | { readonly reason: 'halt' | 'step' }
  /** Going backwards has reached the oldest moment that is kept, or going forwards the end of a replayed file. */
  | { readonly reason: 'start of history' | 'end of recording' }
  | { readonly reason: 'breakpoint'; readonly breakpoints: readonly Breakpoint[] }
  | { readonly reason: 'check'; readonly finding: Finding }
  | { readonly reason: 'watchpoint'; readonly watchpoint: Watchpoint };

/** A step is one instruction, or with a range as many as leave the PC in it. */
export interface Motion {
  readonly action: 'continue' | 'step';
  /**
   * Backwards, a step undoes what a step does, and a watchpoint stops before its access. The stop comes from the
   * `Timeline`'s `advance`, as it does forwards. A whole network goes back, but only the breakpoints of the chips that
   * were resumed backwards count; when one of those stops, the others halt.
   */
  readonly direction?: 'forward' | 'backward';
  /** No breakpoint at the PC stops it, even one that has not been reported. */
  readonly leavesBreakpoint?: boolean;
  readonly range?: { readonly start: number; readonly end: number };
}

/** SDCC's helpers for banked calls and calls through pointers. To the programmer they are part of the call. */
const TRAMPOLINE = /^__sdcc_(?:banked_call|banked_ret|call_dptr)$/;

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
  readonly stopListeners = new Set<(stop: Stop) => void>();
  readonly resumeListeners = new Set<() => void>();
  /** Why the chip is halted; undefined while it runs. */
  stop: Stop | undefined;
  /** Asked before each instruction on the bus step. If it calls `report`, the chip stops with that yet to run. */
  vet: (() => void) | undefined;

  private readonly fronts = new Set<object>();
  private hasProbe = false;
  private probeHolds = { earlier: 0, since: undefined as Ticks | undefined };
  private motion: Motion = { action: 'continue' };
  private resumed = { inService: 0, inTrampoline: false, functions: [] as { returnAddress: number; fn?: CFunction }[] };
  /** The instruction at which we resumed has yet to run, and no breakpoint may keep it from that. */
  private mustMove = false;
  private stoppedAt = 0;
  /** Where the step under way ends, if it undoes an earlier one. */
  private retraced: Moment | undefined;
  private finding: Finding | undefined;

  constructor(
    readonly chip: Chip,
    readonly symbols: Symbols,
  ) {
    this.breakpoints = new Breakpoints(chip);
    this.watchpoints = new Watchpoints(chip, symbols);
    this.track = new Track(chip);
    chip.cpu.allowsStep = () => {
      if (this.watchpoints.isEmpty) this.vet?.();
      return this.watchpoints.isEmpty && !this.finding;
    };
    chip.resetListeners.add(() => this.forgetPast());
    chip.debugInterface.holdListeners.add((isHeld) => {
      if (this.track.isPlaying || this.isInSearch) return;
      this.noteProbeHold();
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
    return !this.isHalted && this.motion.direction === 'backward';
  }

  /** Halted, with time standing still. */
  get isFrozen(): boolean {
    return this.isHalted && (!this.chip.cpu.state.isHeld || this.track.isPlaying);
  }

  /** A tool at the debug port holds the CPU, and no other front can resume it. */
  get isHeldByProbe(): boolean {
    return this.hasProbe && this.chip.cpu.state.isHeld;
  }

  /** For how long that has been so, in all. */
  get timeHeldByProbe(): Ticks {
    const { earlier, since = this.chip.now } = this.probeHolds;
    return earlier + this.chip.now - since;
  }

  /** The function that has just returned to the PC, so that its result is still in the registers. */
  get justReturned(): CFunction | undefined {
    const call = this.resumed.functions.at(this.chip.cpu.callStack.depth);
    return call?.returnAddress === this.chip.codeAddress ? call.fn : undefined;
  }

  get stepGoal(): StepGoal | undefined {
    if (this.motion.action !== 'step') return undefined;
    const { motion, resumed, retraced: moment } = this;
    return { inService: resumed.inService, mayEndHere: () => this.isStepOver(), hasRange: !!motion.range, moment };
  }

  /** The time at which a step forwards ends, if that is known. `finishStep` must be called then. */
  get stepEnd(): Ticks | undefined {
    return this.isGoingBack ? undefined : this.retraced?.time;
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
    const isBackward = motion.direction === 'backward';
    const isSingleStep = motion.action === 'step' && !motion.range;
    const frames = isBackward ? [] : framesOf(chip);
    if (this.track.noticeChanges() || !isSingleStep) this.trail.clear();
    this.retraced = isSingleStep ? this.trail.step(momentOf(chip), isBackward) : undefined;
    this.motion = motion;
    this.mustMove = motion.action === 'step' || isAtReportedHit || motion.leavesBreakpoint === true;
    this.resumed = {
      inService: chip.interrupts.state.inService,
      inTrampoline: this.isInTrampoline(),
      functions: frames.slice(1).map(({ address }, index) => ({
        returnAddress: frames[index].address,
        fn: symbols.functionAt(address),
      })),
    };
    this.stop = undefined;
    // The user may have ended a wait.
    chip.cpu.refresh();
    chip.debugInterface.isHaltedElsewhere = false;
    if (!this.hasProbe && !isBackward) this.releaseHold();
    this.watchpoints.dropOrphans();
    for (const listener of this.resumeListeners) listener();
  }

  /** As by the reset pin. A halted chip stays halted. */
  reset(): void {
    this.track.apply({ kind: 'reset' });
  }

  /** A tool comes to the debug port, or leaves it. A resume that had to wait for it then takes effect. */
  setProbe(isPresent: boolean): void {
    this.hasProbe = isPresent;
    this.noteProbeHold();
    if (!isPresent && !this.isHalted) this.releaseHold();
  }

  /** Lets the chip run, unless it is halted, until it stops or the time has come. */
  advance(until: Ticks): void {
    const { cpu } = this.chip;
    cpu.stopsForBus ||= this.vet !== undefined;
    if (this.isGoingBack) this.stopFor({ reason: 'start of history' });
    while (!this.isHalted && !this.isGoingBack && !this.reportWatchpoint() && this.chip.now < until) {
      const goesSingly = this.mustMove || this.motion.action === 'step';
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
    const { retraced, chip } = this;
    if (!retraced || this.isGoingBack || chip.now < retraced.time) return;
    finishReaching(chip, retraced);
    this.stopFor({ reason: 'step' });
  }

  /** A search of the past has left the chip at another time. */
  noteTravel(): void {
    this.watchpoints.forgetHits();
    this.resumed.functions = [];
    if (this.isGoingBack) return;
    this.trail.clear();
    this.retraced = undefined;
    if (this.isHalted && this.isAttached) this.track.watchForChanges();
  }

  stopFor(stop: Stop): void {
    const { chip, track } = this;
    track.keeper?.settle(chip);
    track.playDue();
    if (stop.reason !== 'step') this.trail.clear();
    this.retraced = undefined;
    this.stop = stop;
    chip.debugInterface.isHaltedElsewhere = true;
    this.stoppedAt = chip.codeAddress;
    if (this.isAttached) track.watchForChanges();
    for (const listener of [...this.stopListeners]) listener(stop);
  }

  private get isInSearch(): boolean {
    return this.track.keeper?.isSearching ?? false;
  }

  /** In the past, the tape says when the probe let go. */
  private releaseHold(): void {
    if (this.chip.cpu.state.isHeld && !this.track.isPlaying) this.track.apply({ kind: 'probe resume' });
  }

  private noteProbeHold(): void {
    this.probeHolds = { earlier: this.timeHeldByProbe, since: this.isHeldByProbe ? this.chip.now : undefined };
  }

  private forgetPast(): void {
    this.watchpoints.forgetHits();
    this.resumed.functions = [];
    this.resumed.inService = 0;
    this.stop &&= { reason: 'halt' };
  }

  /** An interrupt that comes during a step runs to its end unseen, unless it meets a breakpoint or a watchpoint. */
  private passInstruction(): void {
    const { chip } = this;
    const isInterrupted = chip.interrupts.state.inService > this.resumed.inService;
    if ((isInterrupted || !this.mustMove) && chip.cpu.code.hasBreakpointAt(chip.cpu.state.pc)) {
      const { hits } = this.breakpoints;
      if (hits.length > 0) return this.stopFor({ reason: 'breakpoint', breakpoints: hits });
    }
    this.vet?.();
    if (this.finding) return;
    const address = chip.codeAddress;
    chip.cpu.executeInstruction();
    this.watchpoints.afterInstruction(address);
    if (isInterrupted || this.finding) return;
    this.mustMove = false;
    if (this.motion.action === 'step' && !this.reportWatchpoint() && !this.retraced && this.isStepOver())
      this.stopFor({ reason: 'step' });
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

  private isStepOver(): boolean {
    const { range } = this.motion;
    const address = this.symbols.spell(this.chip.codeAddress);
    if (range && address >= range.start && address < range.end) return false;
    return this.resumed.inTrampoline || !this.isInTrampoline();
  }

  private isInTrampoline(): boolean {
    return TRAMPOLINE.test(this.symbols.labelAt(this.chip.codeAddress)?.name ?? '');
  }
}
