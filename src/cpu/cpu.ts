import type { Clocks } from '../chip/clocks.js';
import type { Hardware, Unit } from '../chip/hardware.js';
import type { Memory } from '../chip/memory.js';
import type { Power } from '../chip/power.js';
import type { Scheduler } from '../chip/scheduler.js';
import type { Ticks } from '../chip/time.js';
import { CallStack } from './call-stack.js';
import { CodeCache } from './code-cache.js';
import { mountCoreRegisters } from './core-registers.js';
import { type Core, FUEL_PER_CYCLE, MAX_BURST_CYCLES } from './core.js';
import { CpuBus } from './cpu-bus.js';
import { decode } from './decode.js';
import { FastLoop } from './fast-loop.js';
import { callVector, executeOnBus } from './generated/bus-step.js';
import { FORM_OF_OPCODE } from './instruction-table.js';
import { packInstruction } from './instruction-word.js';
import { type Interrupts, type InterruptSource, vectorOf } from './interrupts.js';

/** One cycle to detect the request and six for the call (SWRU191F §2.5.2). */
const INTERRUPT_ENTRY_CYCLES = 7;

/**
 * Runs instructions, takes interrupts and moves time on. An instruction reaches registers at the time of its first
 * cycle, and an event takes effect at the next instruction boundary.
 */
export class Cpu implements Unit {
  /** The counts are of what was executed since power-on: waiting adds no cycles. The debug interface sets `isHeld`. */
  readonly state = { pc: 0, instructions: 0, cycles: 0, isHeld: false };
  /** Set while there are hardware breakpoints. True if one has just halted the CPU. */
  haltsHere: (() => boolean) | undefined;
  /** A listener sets it to end the present `run` at the next instruction boundary. Whoever sets it clears it. */
  mustStop = false;
  readonly callStack: CallStack;
  readonly code: CodeCache;
  readonly bus: CpuBus;
  private readonly core: Core;
  private readonly fastLoop: FastLoop;
  private readonly scheduler: Scheduler;

  constructor(
    hardware: Hardware,
    private readonly memory: Memory,
    private readonly clocks: Clocks,
    private readonly power: Power,
    private readonly interrupts: Interrupts,
  ) {
    mountCoreRegisters(hardware.registers);
    this.scheduler = hardware.scheduler;
    this.callStack = new CallStack(memory);
    this.code = new CodeCache(memory);
    this.bus = new CpuBus(memory);
    this.fastLoop = new FastLoop(memory, this.state, interrupts);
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
    this.state.pc = 0;
  }

  /** Runs to the first instruction boundary at or after `until`, or up to an instruction with a breakpoint. */
  run(until: Ticks): 'time' | 'breakpoint' {
    while (this.reachInstruction(until)) {
      if (!this.power.state.justWoken && this.runBurst(until)) continue;
      if (this.haltsHere?.()) continue;
      if (this.code.hasBreakpointAt(this.state.pc)) return 'breakpoint';
      this.executeInstruction();
    }
    return 'time';
  }

  /** The CPU cannot fetch from flash during an erase or write (§6.3.1). */
  get isStalled(): boolean {
    return this.memory.state.isFlashBusy && !this.memory.isSramCode(this.state.pc);
  }

  /** Only an event, or the outside, can make it go on. */
  get isWaiting(): boolean {
    if (this.state.isHeld || !this.clocks.state.isSystemRunning) return true;
    return this.isStalled || (this.power.state.idle && this.interrupts.pending === undefined);
  }

  /** Waits, and enters interrupts. True if the instruction at the PC is next, false if time ran out. */
  reachInstruction(until: Ticks): boolean {
    const { scheduler, interrupts, power } = this;
    while (scheduler.now < until && !this.mustStop) {
      if (this.isWaiting) scheduler.advanceTo(Math.min(scheduler.nextDue, until));
      else if (power.state.idle) power.wake();
      else if (interrupts.pending !== undefined && !power.state.justWoken) this.enterInterrupt(interrupts.pending);
      else if (!this.haltsHere?.()) return true;
    }
    return false;
  }

  /** DEBUG_INSTR: the instruction runs as if it lay just before the PC, so only a jump moves that. It takes no time. */
  executeSupplied(bytes: readonly number[]): void {
    const start = (this.state.pc - FORM_OF_OPCODE[bytes[0]].length) & 0xffff;
    const instruction = decode((address) => bytes[(address - start) & 0xffff] ?? 0, start);
    this.state.pc = start;
    executeOnBus(this.core, packInstruction(instruction));
  }

  /** Executes the instruction at the PC, breakpoint or not. Only this way does the bus's observer see every access. */
  executeInstruction(): void {
    const period = this.clocks.cyclePeriod;
    this.power.state.justWoken = false;
    const cycles = executeOnBus(this.core, this.code.wordAt(this.state.pc));
    this.account(1, cycles, period);
  }

  /** False if it stopped early, at an instruction that the fast loop cannot do. */
  private runBurst(until: Ticks): boolean {
    const period = this.clocks.cyclePeriod;
    const ticks = Math.min(until, this.scheduler.nextDue) - this.scheduler.now;
    const budget = Math.min(Math.ceil(ticks / period), MAX_BURST_CYCLES) | 0;
    const fuel = this.fastLoop.run(this.code.view, budget * FUEL_PER_CYCLE);
    const cyclesLeft = fuel >> 16;
    this.account(fuel & 0xffff, budget - cyclesLeft, period);
    return cyclesLeft <= 0;
  }

  private enterInterrupt(interrupt: InterruptSource): void {
    this.interrupts.onEntry?.(interrupt);
    callVector(this.core, vectorOf(interrupt));
    this.interrupts.acknowledge(interrupt);
    this.account(0, INTERRUPT_ENTRY_CYCLES, this.clocks.cyclePeriod);
  }

  private account(instructions: number, cycles: number, period: Ticks): void {
    this.state.instructions += instructions;
    this.state.cycles += cycles;
    this.scheduler.advanceTo(this.scheduler.now + cycles * period);
  }
}
