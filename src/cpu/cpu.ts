import { CAN_RUN_WASM } from '../core/arena.js';
import type { Clocks } from '../core/clocks.js';
import { FlashCache, MAX_OPERAND_WAIT, MISS_CYCLES } from '../core/flash-cache.js';
import type { Hardware, Unit } from '../core/hardware.js';
import type { Memory } from '../core/memory.js';
import type { Scheduler } from '../core/scheduler.js';
import type { Ticks } from '../core/time.js';
import { Arbiter, type BusMaster } from './arbiter.js';
import { CallStack } from './call-stack.js';
import { CodeCache } from './code-cache.js';
import { mountCoreRegisters, SP } from './core-registers.js';
import { Counts } from './counts.js';
import { type Core, CpuBus } from './cpu-bus.js';
import { Engine } from './engine.js';
import { MAX_BURST_CYCLES } from './fuel.js';
import { callVector, executeOnBus } from './generated/bus-step.js';
import { Guards } from './guards.js';
import type { Inspector } from './inspector.js';
import { FORM_OF_OPCODE } from './instruction-table.js';
import { formOf, packInstruction } from './instruction-word.js';
import { type InterruptController, type InterruptSource, vectorOf } from './interrupt-controller.js';
import { RunAhead, type RunAheadCpu } from './run-ahead.js';
import type { Sampler } from './sampler.js';
import { Tasks } from './tasks.js';
import type { TieringThresholds } from './translator/translator.js';
import { type SteppedCpu, WaitingLoops } from './waiting-loops.js';

/** One cycle to detect the request and six for the call (SWRU191F §2.5.2). */
const INTERRUPT_ENTRY_CYCLES = 7;
/** With the flash cache off. The entry to an interrupt takes less. */
export const LONGEST_INSTRUCTION_CYCLES = Math.max(
  ...FORM_OF_OPCODE.map(({ cycles, length }) => cycles + length * MISS_CYCLES),
);

/** The power management, as far as it is needed here. */
interface PowerModes {
  readonly state: { readonly idle: boolean; justWoken: boolean };
  wake(): void;
}

/**
 * Runs instructions, takes interrupts and moves time on. An instruction waits for its operands, reaches registers,
 * and then takes the rest of its time. An event that comes meanwhile takes effect at the end of either part.
 */
export class Cpu implements Unit, SteppedCpu, RunAheadCpu {
  readonly state = {
    pc: 0,
    /** Executed since power-on. The flash's wait states are among the cycles, but sleep and stalls are not. */
    instructions: 0,
    cycles: 0,
    /** The debug interface sets it. */
    isHeld: false,
    /** The last instruction was RETI, or wrote one of `DEFERRING_CELLS`. */
    defersInterrupts: false,
  };
  /** Set while there are hardware breakpoints. True if one has just halted the CPU. */
  haltsHere: (() => boolean) | undefined;
  /** A listener sets it to end the present `run` at the next instruction boundary. Whoever sets it clears it. */
  mustStop = false;
  /** While it is set, `run` stops at each instruction that needs the bus step, as at a breakpoint. */
  stopsForBus = false;
  /** Asked meanwhile before each step of a look for a loop that waits. False leaves the instruction to `run`. */
  allowsStep: () => boolean = () => false;
  sampler: Sampler | undefined;
  /** Grows while the firmware does more than wait. It is no part of the chip's state. */
  work = 0;
  /** When the bus step began its last instruction, which may have waited for its operands since. */
  instructionStart: Ticks = 0;
  /** When the whole run is to end, if that is known. It only spares translations that would come too late to pay. */
  endsAt: Ticks = Infinity;
  readonly inspectors = new Set<Inspector>();
  readonly guards: Guards;
  readonly counts: Counts;
  readonly callStack: CallStack;
  readonly tasks: Tasks;
  readonly flashCache: FlashCache;
  readonly code: CodeCache;
  readonly bus: CpuBus;
  readonly runAhead: RunAhead;
  private readonly arbiter: Arbiter;
  private readonly core: Core;
  private readonly engine: Engine | undefined;
  private readonly waitingLoops: WaitingLoops | undefined;
  private readonly scheduler: Scheduler;
  /** The last burst was ended by the firmware and not by time, so the next begins where others will. */
  private isAtSite = false;
  /** The present instruction has been cut off by a reset. */
  private isAborted = false;

  constructor(
    hardware: Hardware,
    private readonly memory: Memory,
    private readonly clocks: Clocks,
    private readonly power: PowerModes,
    private readonly interrupts: InterruptController,
    dma: BusMaster,
    tiering: TieringThresholds | undefined,
  ) {
    mountCoreRegisters(hardware.registers, () => this.callStack.noteDepth());
    this.scheduler = hardware.scheduler;
    this.callStack = new CallStack(memory);
    this.tasks = new Tasks(memory.cells, this.callStack);
    this.flashCache = new FlashCache(memory);
    this.arbiter = new Arbiter(memory, dma);
    this.code = new CodeCache(memory, this.flashCache);
    this.bus = new CpuBus(memory, this.inspectors, this.flashCache, this.state);
    this.guards = new Guards(memory);
    this.counts = new Counts(memory);
    this.runAhead = new RunAhead(this, memory, this.scheduler);
    this.engine = CAN_RUN_WASM ? new Engine(hardware, memory, this, interrupts, tiering) : undefined;
    this.waitingLoops = tiering && new WaitingLoops(this, memory, this.scheduler);
    this.core = {
      state: this.state,
      cells: memory.cells,
      callRecords: this.callStack.state.records,
      bus: this.bus,
      interrupts,
      warn: hardware.warn,
    };
  }

  reset(): void {
    this.isAborted = true;
    this.state.pc = 0;
    this.state.defersInterrupts = false;
    this.refresh();
  }

  refresh(): void {
    this.waitingLoops?.restart();
  }

  /** Runs to the first instruction boundary at or after `until`, or up to an instruction with a breakpoint. */
  run(until: Ticks): 'time' | 'breakpoint' {
    while (this.reachInstruction(until)) {
      const { mustStepSingly } = this;
      if (!mustStepSingly && !this.isInspected && this.runFast(until)) continue;
      if (this.haltsHere?.()) continue;
      if (this.stopsForBus || this.code.hasBreakpointAt(this.state.pc)) return 'breakpoint';
      // RETI goes anywhere.
      this.isAtSite = this.stepWithinHandler() && !mustStepSingly;
    }
    return 'time';
  }

  /** The CPU cannot fetch from flash during an erase or write (§6.3.1). */
  get isStalled(): boolean {
    return this.memory.state.isFlashBusy && !this.memory.isSramCode(this.state.pc);
  }

  /** At its pace so far. */
  get instructionsLeft(): number {
    const { now } = this.scheduler;
    return this.endsAt > now && now > 0 ? ((this.state.instructions + 1) * (this.endsAt - now)) / now : Infinity;
  }

  get waitsForDma(): boolean {
    return this.arbiter.stalls(this.state.pc);
  }

  /** Only an event, or the outside, can make it go on. */
  get isWaiting(): boolean {
    if (this.state.isHeld || !this.clocks.state.isSystemRunning) return true;
    if (this.isStalled) return true;
    return this.power.state.idle ? this.interrupts.pending === undefined : this.waitsForDma;
  }

  /** Until then the CPU sleeps, or was last seen in a loop that waits. This is only for pacing a run. */
  get idleUntil(): Ticks {
    const { nextDue, now } = this.scheduler;
    return this.isWaiting ? nextDue : Math.max(Math.min(this.waitingLoops?.waitsUntil ?? 0, nextDue), now);
  }

  /** How far it could run ahead: to just before the next event. The interpreter does not, nor does a loop that waits. */
  get unnoticedUntil(): Ticks {
    const { scheduler, waitingLoops } = this;
    const isWatched = this.isObserved || this.isInspected || this.counts.isOn || this.mustStop;
    const isDisturbed = this.isWaiting || this.mustStepSingly;
    if (!waitingLoops || waitingLoops.waitsUntil > scheduler.now || isWatched || isDisturbed) return scheduler.now;
    const period = this.clocks.cyclePeriod;
    const look = scheduler.now + (waitingLoops.nextLook - this.state.cycles) * period;
    return Math.min(look, scheduler.nextDue - LONGEST_INSTRUCTION_CYCLES * period);
  }

  runUnnoticed(until: Ticks): boolean {
    return this.runBurst(until, MAX_BURST_CYCLES) && !this.isInspected;
  }

  runAgain(until: Ticks): void {
    // What a translation read by a call may be left to the bus step this time.
    while (this.scheduler.now < until) {
      if (this.isInspected || !this.runBurst(until, MAX_BURST_CYCLES)) this.executeInstruction();
    }
  }

  /** Waits, and enters interrupts. True if the instruction at the PC is next, false if time ran out. */
  reachInstruction(until: Ticks): boolean {
    const { scheduler, interrupts, power } = this;
    while (scheduler.now < until && !this.mustStop) {
      if (this.isWaiting) scheduler.advanceTo(Math.min(scheduler.nextDue, until));
      else if (power.state.idle) power.wake();
      else if (interrupts.pending !== undefined && !this.defersInterrupts) this.enterInterrupt(interrupts.pending);
      else if (!this.haltsHere?.()) return true;
    }
    return false;
  }

  /** DEBUG_INSTR: the instruction runs as if it lay just before the PC, so only a jump moves that. It takes no time. */
  executeSupplied(bytes: readonly number[]): void {
    const start = (this.state.pc - FORM_OF_OPCODE[bytes[0]].length) & 0xffff;
    this.state.pc = start;
    executeOnBus(this.core, packInstruction([...bytes, 0, 0], 0, start, this.flashCache.mode));
  }

  /** Executes the instruction at the PC, breakpoint or not, by the bus step. */
  executeInstruction(): void {
    const { state, inspectors } = this;
    const period = this.clocks.cyclePeriod;
    this.instructionStart = this.scheduler.now;
    this.power.state.justWoken = false;
    state.defersInterrupts = false;
    this.arbiter.admit(state.pc);
    const word = this.code.wordAt(state.pc);
    if (!this.waitForOperands(word, period)) return;
    if (inspectors.size > 0) for (const inspector of inspectors) inspector.beforeInstruction?.();
    const { pc } = state;
    const stackUse = this.code.stackUseAt(pc);
    const stackPointer = this.memory.cells[SP.cell];
    const cycles = this.counts.isOn ? this.executeCounted(word) : executeOnBus(this.core, word);
    if (stackUse || this.tasks.isRestoring) this.tasks.follow(stackUse, stackPointer, this.isReturnAt(pc));
    if (inspectors.size > 0) for (const inspector of inspectors) inspector.afterInstruction?.();
    this.account(1, cycles, period);
  }

  tryStep(): boolean {
    const isFree = this.interrupts.pending === undefined && !this.mustStop && !this.isWaiting && !this.isInspected;
    if (!isFree || this.code.hasBreakpointAt(this.state.pc) || this.code.stackUseAt(this.state.pc)) return false;
    return (!this.stopsForBus || this.allowsStep()) && this.stepWithinHandler();
  }

  repeat(instructions: number, cycles: number, passes: number): void {
    this.account((passes - 1) * instructions, (passes - 1) * cycles, this.clocks.cyclePeriod);
    this.counts.weight = passes;
    for (let count = 0; count < instructions; count++) this.executeInstruction();
    this.counts.weight = 1;
  }

  /** False if the chip was reset meanwhile. */
  private waitForOperands(word: number, period: Ticks): boolean {
    const wait = this.flashCache.fetchOperands(this.state.pc, formOf(word).length);
    if (wait === 0) return true;
    this.isAborted = false;
    this.state.cycles += wait;
    this.scheduler.advanceTo(this.scheduler.now + wait * period);
    return !this.isAborted;
  }

  /** False if the instruction has ended a handler. */
  private stepWithinHandler(): boolean {
    const { inService } = this.interrupts.state;
    this.executeInstruction();
    return inService === this.interrupts.state.inService;
  }

  private get defersInterrupts(): boolean {
    return this.state.defersInterrupts || this.power.state.justWoken;
  }

  /** An instruction that starts from then on may meet an event while it waits for its operands. */
  private get burstLimit(): Ticks {
    return this.scheduler.nextDue - MAX_OPERAND_WAIT * this.clocks.cyclePeriod;
  }

  /** An event is near, an interrupt follows the next instruction, the chip has just woken, or DMA may be in the way. */
  private get mustStepSingly(): boolean {
    if (this.scheduler.now >= this.burstLimit) return true;
    return this.interrupts.pending !== undefined || this.power.state.justWoken || this.arbiter.isActive;
  }

  /** `--trace` shows every access, and the others act between instructions. */
  private get isObserved(): boolean {
    return Boolean(this.memory.registers.observer ?? this.haltsHere ?? this.sampler);
  }

  private get isInspected(): boolean {
    if (this.tasks.isRestoring) return true;
    if (this.inspectors.size === 0) return false;
    for (const inspector of this.inspectors) if (inspector.seesEveryInstruction) return true;
    return false;
  }

  private isReturnAt(pc: number): boolean {
    return FORM_OF_OPCODE[this.memory.peek(this.memory.locateCode(pc))].mnemonic.startsWith('RET');
  }

  private executeCounted(word: number): number {
    const { memory, state } = this;
    const location = memory.locateCode(state.pc);
    const { length, operands } = FORM_OF_OPCODE[memory.peek(location)];
    const next = (state.pc + length) & 0xffff;
    const cycles = executeOnBus(this.core, word);
    const offset = memory.flashOffsetAt(location);
    if (offset >= 0) this.counts.add(offset, state.pc !== next && operands.includes('rel'));
    return cycles;
  }

  /** False if the instruction at the PC needs the bus step. */
  private runFast(until: Ticks): boolean {
    const { waitingLoops, state } = this;
    const cyclesToLook = waitingLoops ? waitingLoops.nextLook - state.cycles : MAX_BURST_CYCLES;
    if (cyclesToLook > 0) return this.runBurst(until, Math.min(cyclesToLook, MAX_BURST_CYCLES));
    if (this.isObserved) {
      waitingLoops?.restart();
      return this.runBurst(until, MAX_BURST_CYCLES);
    }
    waitingLoops?.look(until);
    this.isAtSite = false;
    return true;
  }

  private runBurst(until: Ticks, mostCycles: number): boolean {
    const { engine } = this;
    if (!engine) return false;
    const period = this.clocks.cyclePeriod;
    const ticks = Math.min(until, this.burstLimit) - this.scheduler.now;
    const toSample = this.sampler ? Math.max(this.sampler.due - this.state.cycles, 1) : MAX_BURST_CYCLES;
    const budget = Math.min(Math.ceil(ticks / period), toSample, mostCycles) | 0;
    const fuel = engine.run(budget, period, this.isAtSite);
    const hasPaused = (this.isAtSite = engine.hasPaused);
    const cyclesLeft = fuel >> 16;
    this.account(fuel & 0xffff, budget - cyclesLeft, period);
    return cyclesLeft <= 0 || hasPaused;
  }

  private enterInterrupt(interrupt: InterruptSource): void {
    this.interrupts.onEntry?.(interrupt);
    const wait = this.flashCache.fetchOpcode(this.state.pc, vectorOf(interrupt));
    callVector(this.core, vectorOf(interrupt));
    this.interrupts.acknowledge(interrupt);
    this.isAtSite = true;
    this.work++;
    for (const inspector of this.inspectors) inspector.afterInterruptEntry?.(interrupt);
    this.account(0, INTERRUPT_ENTRY_CYCLES + wait, this.clocks.cyclePeriod);
  }

  private account(instructions: number, cycles: number, period: Ticks): void {
    this.state.instructions += instructions;
    if (!this.waitingLoops?.isDormant) this.work += instructions;
    this.state.cycles += cycles;
    this.scheduler.advanceTo(this.scheduler.now + cycles * period);
    if (this.sampler && this.state.cycles >= this.sampler.due) this.sampler.sample();
  }
}
