// Follows each byte of each local through a function, as it is copied between registers, the stack and its home.

import { isCall } from '../../cpu/decode.js';
import type { Local } from '../program.js';
import { ARGUMENT_SPOTS, FRAME_REGISTERS, REGISTER_SPOTS, type Spot, stackOffsetOf, writesAny } from './byte-moves.js';
import { type FlowNode, solveForward } from './control-flow.js';
import {
  borrowsHome,
  canSkipStore,
  definedRegisters,
  isCountedBackwards,
  resultRegisters,
  type Results,
  type StepFacts,
} from './results.js';
import { isPlainAssignment, type Step } from './steps.js';

export interface TrackedLocal {
  readonly local: Local;
  /** Its home in memory, a spot for each byte; empty if it has none. */
  readonly home: readonly Spot[];
  /** It comes in DPL, DPH, B and A. */
  readonly isFirstArgument: boolean;
  isMeantIn(step: Step): boolean;
}

interface TrackerFacts extends StepFacts {
  /** The call may come back into this function, and so overwrite homes that are not on the stack. */
  mayRecurse(call: FlowNode): boolean;
  /** The call may return eight bytes, four of them in R4-R7. */
  mayReturnInRegisters(call: FlowNode): boolean;
}

/**
 * For each byte of each local, a bit for each spot that surely holds its value: R0-R7, the argument spots, its own
 * home, then stack slots. The last element has a bit for each register that the present step may have defined.
 */
type State = Int32Array;
const HOME = 1 << 12;
const REGISTERS = 0xff;
const MAX_SPOTS = 31;

export class Tracker {
  private readonly spots: (Spot | undefined)[] = [...FRAME_REGISTERS, undefined];
  private readonly byteIndices = new Map<TrackedLocal, number[]>();
  /** The home of each byte. */
  private readonly homes: (Spot | undefined)[] = [];
  private readonly results: Results;
  private readonly states: Map<FlowNode, State>;

  constructor(
    nodes: readonly FlowNode[],
    private readonly tracked: readonly TrackedLocal[],
    private readonly facts: TrackerFacts,
  ) {
    for (const entry of tracked) {
      const addByte = (_: unknown, byte: number): number => this.homes.push(entry.home[byte]) - 1;
      this.byteIndices.set(entry, Array.from({ length: entry.local.type.size }, addByte));
    }
    for (const push of facts.saving) {
      const [[slot]] = facts.movesOf(push).writes;
      if (stackOffsetOf(slot) !== undefined && !this.spots.includes(slot) && this.spots.length < MAX_SPOTS)
        this.spots.push(slot);
    }
    const homeless = tracked.filter(({ home }) => home.length === 0);
    const assignedIn = (step: Step): Local[] =>
      homeless.filter((entry) => this.assigns(step, entry)).map(({ local }) => local);
    this.results = resultRegisters(
      new Map([...new Set(facts.stepOf.values())].map((step) => [step, assignedIn(step)])),
      facts,
    );
    this.states = solveForward<State>(nodes, {
      initial: this.initialState(facts.stepOf.get(nodes[0])),
      transfer: (state, node, successor) => this.cross(this.execute(state, node), node, successor),
      join: (known, incoming) => {
        const last = known.length - 1;
        const joined = known.map((mask, index) => (index === last ? mask | incoming[index] : mask & incoming[index]));
        return joined.every((mask, index) => mask === known[index]) ? known : joined;
      },
    });
  }

  /** For each byte, the spots that hold it before the instruction runs or, with `inCall`, while its callee does. */
  spotsAt(entry: TrackedLocal, node: FlowNode, inCall: boolean): Spot[][] {
    const state = this.states.get(node) as State;
    const step = this.stepOf(node);
    // Part of the way through such a step, there is no telling whether the assignment is done.
    const isMidway = node.predecessors.some((predecessor) => this.stepOf(predecessor) === step) || inCall;
    const isUncertain = isMidway && !isPlainAssignment(step) && this.assigns(step, entry);
    const homeIsOverwritten = inCall && this.facts.mayRecurse(node) && stackOffsetOf(entry.home[0]) === undefined;
    const usable = (isUncertain ? HOME : ~0) & (homeIsOverwritten ? ~HOME : ~0);
    return this.bytesOf(entry).map((index) => {
      const found: Spot[] = [];
      for (let left = state[index] & usable; left !== 0; left &= left - 1) {
        found.push((this.spots[31 - Math.clz32(left & -left)] ?? this.homes[index]) as Spot);
      }
      return found;
    });
  }

  private stepOf(node: FlowNode): Step {
    return this.facts.stepOf.get(node) as Step;
  }

  private bytesOf(entry: TrackedLocal): readonly number[] {
    return this.byteIndices.get(entry) ?? [];
  }

  private assigns(step: Step, entry: TrackedLocal): boolean {
    return step.assigned.has(entry.local.name) && entry.isMeantIn(step);
  }

  private bitOf(spot: Spot | undefined): number {
    const index = spot === undefined ? -1 : this.spots.indexOf(spot);
    return index < 0 ? 0 : 1 << index;
  }

  /** A local that has not been assigned yet shows what its home holds, as in any C debugger. */
  private initialState(first: Step | undefined): State {
    const state = new Int32Array(this.homes.length + 1);
    for (const entry of this.tracked) {
      this.bytesOf(entry).forEach((index, byte) => {
        if (entry.isFirstArgument) state[index] = this.bitOf(ARGUMENT_SPOTS[byte] ?? REGISTER_SPOTS[byte]);
        else if (this.homes[index]) state[index] = HOME;
      });
    }
    if (first) this.lose(state, first.lostOnEntry);
    return state;
  }

  private execute(before: State, node: FlowNode): State {
    const { facts } = this;
    const after = before.slice();
    const isArgumentPush = node.instruction.form.mnemonic === 'PUSH' && !facts.saving.has(node);
    for (const [target, source] of facts.movesOf(node).writes) {
      const [targetBit, sourceBit] = [this.bitOf(target), this.bitOf(source)];
      this.homes.forEach((home, index) => {
        const isCopy = (before[index] & (home !== undefined && home === source ? HOME : sourceBit)) !== 0;
        if (home === target) after[index] = isCopy ? after[index] | HOME : HOME;
        else after[index] = isCopy && !isArgumentPush ? after[index] | targetBit : after[index] & ~targetBit;
      });
    }
    if (node.instruction.form.mnemonic === 'POP') this.forget(after, this.bitOf(facts.movesOf(node).writes[0][1]));
    after[this.homes.length] |= definedRegisters(node, facts.movesOf);
    if (isCall(node.instruction)) this.returnFromCall(after, node);
    return after;
  }

  /** The compiler only reads a register after a call if it knows that the callee keeps it. */
  private returnFromCall(state: State, call: FlowNode): void {
    const { facts } = this;
    const kept = (facts.live.get(call.successors[0]) ?? 0) & (facts.mayReturnInRegisters(call) ? 0x0f : REGISTERS);
    const depth = facts.movesOf(call).stackDepth ?? 0;
    const isAboveSp = (spot: Spot | undefined): boolean => (stackOffsetOf(spot) ?? 0) > depth;
    const lost = this.spots.reduce(
      (mask, spot, bit) => (isAboveSp(spot) ? mask | (1 << bit) : mask),
      REGISTERS & ~kept,
    );
    const mayRecurse = facts.mayRecurse(call);
    this.homes.forEach((home, index) => {
      state[index] &= ~lost & (mayRecurse && stackOffsetOf(home) === undefined ? ~HOME : ~0);
    });
  }

  private cross(state: State, node: FlowNode, successor: FlowNode): State {
    const [step, next] = [this.stepOf(node), this.stepOf(successor)];
    if (step === next) return state;
    for (const entry of this.tracked) {
      if (this.assigns(step, entry)) this.finishAssignment(state, entry, node, successor);
      else if (step.statements.some(({ perhapsAssigned }) => perhapsAssigned.has(entry.local.name))) {
        // If a macro did assign it, the copies of its old value are no longer needed.
        for (const index of this.bytesOf(entry)) state[index] &= HOME | (this.facts.live.get(successor) ?? 0);
      } else if (borrowsHome(step, entry.local.name, entry.home, this.facts)) {
        for (const index of this.bytesOf(entry)) state[index] = 0;
      }
    }
    this.lose(state, step.lostOnExit);
    if (successor === next.nodes[0]) this.lose(state, next.lostOnEntry);
    state[this.homes.length] = 0;
    return state;
  }

  private finishAssignment(state: State, entry: TrackedLocal, last: FlowNode, successor: FlowNode): void {
    const { facts } = this;
    const step = this.stepOf(last);
    const isSkipped = canSkipStore(step, entry.home, last, facts);
    const registers = this.results.get(step)?.get(entry.local);
    const live = facts.live.get(successor) ?? 0;
    this.bytesOf(entry).forEach((index, byte) => {
      const home = this.homes[index];
      if (home === undefined) {
        const register = registers ? 1 << registers[byte] : 0;
        state[index] = register & live & (state[this.homes.length] | state[index]);
        return;
      }
      // A store that the compiler dropped leaves the home out of date.
      const isStored = step.nodes.some((node) => this.writes(node, home) && !this.isLateStore(node, entry, home));
      state[index] &= isStored && !isSkipped && !isCountedBackwards(step, entry.local.name) ? HOME : 0;
    });
  }

  private writes(node: FlowNode, spot: Spot): boolean {
    return writesAny(this.facts.movesOf(node), [spot]);
  }

  /** The optimiser may merge a line's last store into the first instruction of the next. */
  private isLateStore(node: FlowNode, entry: TrackedLocal, home: Spot): boolean {
    return node.predecessors
      .map((predecessor) => this.stepOf(predecessor))
      .some((earlier) => this.assigns(earlier, entry) && !earlier.nodes.some((other) => this.writes(other, home)));
  }

  private forget(state: State, spotBit: number): void {
    this.homes.forEach((_, index) => (state[index] &= ~spotBit));
  }

  private lose(state: State, names: ReadonlySet<string>): void {
    for (const entry of this.tracked) {
      if (names.has(entry.local.name)) for (const index of this.bytesOf(entry)) state[index] = 0;
    }
  }
}
