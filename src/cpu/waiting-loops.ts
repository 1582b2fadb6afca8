// Firmware mostly waits: for a flag, a register or an interrupt. A pass through such a loop leaves all as it found it,
// so every later pass is the same until an event comes or a register that it reads moves on. Those passes are only counted.

import { DIRECT_CELLS } from '../core/arena.js';
import type { FlashCache } from '../core/flash-cache.js';
import { FMAP, HOLE, type Location, type Memory } from '../core/memory.js';
import type { Scheduler } from '../core/scheduler.js';
import { type Ticks, TICKS_PER_SECOND } from '../core/time.js';
import { SP } from './core-registers.js';
import type { Guards } from './guards.js';
import type { Inspector } from './inspector.js';
import { IEN0 } from './interrupt-controller.js';

const [SHORT_PASS, LONGEST_PASS] = [12, 128];
/** Until a longer pass has been seen to wait, a look may take one more step for so many cycles since the last. */
const CYCLES_PER_STEP = 0x800;
/** Cycles between looks. The gap grows while they gain nothing, so that busy firmware pays next to nothing. */
const [LEAST_GAP, MAX_GAP] = [0x40, 0x800000];
/** In translated instructions: what one costs that reads a peripheral, and what a look costs. */
const [BUS_STEP_COST, LOOK_COST] = [200, 3000];
const LONG_WAIT: Ticks = 60 * TICKS_PER_SECOND;
/** Their hooks act on nothing but the CPU's own state. */
const HARMLESS_TO_WRITE = [SP.cell, FMAP.cell, IEN0.cell];

/** The CPU, as far as it is needed here. */
export interface SteppedCpu {
  readonly state: { readonly pc: number; readonly instructions: number; readonly cycles: number };
  readonly bus: { onlooker: Inspector | undefined };
  readonly guards: Guards;
  readonly flashCache: FlashCache;
  /** Executes an instruction, unless something must come first. False if so, or if it ends an interrupt. */
  tryStep(): boolean;
  /** The CPU is at the start of a pass of that size. It runs one, which stands for so many. */
  repeat(instructions: number, cycles: number, passes: number): void;
}

export class WaitingLoops implements Inspector {
  /** The count of cycles at which to look next. */
  nextLook = LEAST_GAP;
  /** As far as was last seen, the CPU only waits until then. It may pace a run, but must decide nothing in it. */
  waitsUntil: Ticks = 0;
  /** That wait is so long that only the outside is likely to end it. */
  isDormant = false;
  private gap = LEAST_GAP;
  private hasLongPasses = false;
  private readonly cells: Int32Array;
  private readonly cellsBefore: Int32Array;
  /** The other bytes that the pass has written, as they were. */
  private overwritten = new Map<Location, number>();
  private cost = 0;
  /** Until then, the reads so far would give the same. */
  private steadyUntil: Ticks = 0;

  constructor(
    private readonly cpu: SteppedCpu,
    private readonly memory: Memory,
    private readonly scheduler: Scheduler,
  ) {
    this.cells = new Int32Array(memory.cells.buffer, memory.cells.byteOffset, DIRECT_CELLS / 4);
    this.cellsBefore = this.cells.slice();
  }

  /** Forgets what was seen. */
  restart(): void {
    this.gap = LEAST_GAP;
    this.nextLook = this.waitsUntil = 0;
    this.isDormant = false;
  }

  /** Runs a few instructions. If they are a loop that waits, it goes on to just before the wait's end, or `until`. */
  look(until: Ticks): void {
    const { cpu, scheduler, waitsUntil: waitedUntil } = this;
    const [start, end] = [scheduler.now, Math.min(until, scheduler.nextDue)];
    this.steadyUntil = scheduler.nextDue;
    cpu.bus.onlooker = this;
    const gain = this.skip(end);
    cpu.bus.onlooker = undefined;
    if ((gain ?? 0) > LOOK_COST) [this.gap, this.waitsUntil] = [LEAST_GAP, this.steadyUntil];
    // Amid a wait, a look that time has cut short tells nothing new.
    else if (this.waitsUntil === 0 || gain !== undefined || scheduler.now < end) {
      [this.gap, this.waitsUntil] = [Math.min(4 * this.gap, MAX_GAP), 0];
    }
    this.isDormant =
      this.waitsUntil > 0 && (this.waitsUntil === waitedUntil ? this.isDormant : this.waitsUntil > start + LONG_WAIT);
    this.nextLook = cpu.state.cycles + this.gap;
  }

  onAccess(location: Location, access: 'read' | 'write', mask: number): void {
    const { memory, overwritten } = this;
    const cell = location - memory.firstCell;
    if (location === HOLE || this.cpu.guards.has(location)) this.steadyUntil = 0;
    else if (location >= memory.sram.length && cell < memory.cells.length) this.touchRegister(cell, access, mask);
    if (access === 'write' && !overwritten.has(location)) overwritten.set(location, memory.state.bytes[location]);
  }

  /** Returns the work that the whole wait would be, or undefined if this is no loop that waits. */
  private skip(end: Ticks): number | undefined {
    const { cpu, scheduler } = this;
    const allowed = Math.min(this.hasLongPasses ? Infinity : SHORT_PASS + this.gap / CYCLES_PER_STEP, LONGEST_PASS);
    // The first pass settles what came before the loop, and the latches of the registers that it reads.
    const first = this.runPass(end, allowed);
    // One that does not come back may have begun just before a wait, and be in that by now.
    if ((first === 'too long' ? this.runPass(end, SHORT_PASS) : first) !== 'whole') return undefined;
    const [{ instructions, cycles }, start] = [cpu.state, scheduler.now];
    this.cellsBefore.set(this.cells);
    const { constantLine } = cpu.flashCache.state;
    const lineBefore = constantLine[0];
    if (this.runPass(end, allowed) !== 'whole' || !this.isAsBefore || constantLine[0] !== lineBefore) return undefined;
    if (cpu.state.instructions - instructions > SHORT_PASS) this.hasLongPasses = true;
    const duration = scheduler.now - start;
    const gain = (this.cost * (this.steadyUntil - scheduler.now)) / duration;
    const passes = Math.ceil((Math.min(end, this.steadyUntil) - scheduler.now) / duration) - 1;
    if (passes > 0) cpu.repeat(cpu.state.instructions - instructions, cpu.state.cycles - cycles, passes);
    return gain;
  }

  private runPass(end: Ticks, allowed: number): 'whole' | 'cut short' | 'too long' {
    const { cpu, scheduler } = this;
    const { pc } = cpu.state;
    // `clear` would put each new table in V8's old space, which then swells by tens of megabytes between collections.
    this.overwritten = new Map();
    this.cost = 0;
    for (let count = 0; count < allowed; count++) {
      this.cost++;
      if (!cpu.tryStep() || scheduler.now >= Math.min(end, this.steadyUntil)) return 'cut short';
      if (cpu.state.pc === pc) return 'whole';
    }
    return 'too long';
  }

  private touchRegister(cell: number, access: 'read' | 'write', mask: number): void {
    const hooks = this.memory.registers.hooksOf(cell);
    if (!hooks) this.steadyUntil = 0;
    else if (access === 'write') {
      if (hooks.afterWrite && !HARMLESS_TO_WRITE.includes(cell)) this.steadyUntil = 0;
    } else if (hooks.peek || hooks.afterRead) {
      this.steadyUntil = Math.min(this.steadyUntil, hooks.steadyUntil?.(mask) ?? 0);
      this.cost += BUS_STEP_COST;
    }
  }

  private get isAsBefore(): boolean {
    const { cells, cellsBefore } = this;
    const { bytes } = this.memory.state;
    for (let word = 0; word < cells.length; word++) if (cells[word] !== cellsBefore[word]) return false;
    for (const [location, value] of this.overwritten) if (bytes[location] !== value) return false;
    return true;
  }
}
