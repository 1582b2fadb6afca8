// Where each step leaves the variables that it assigns.

import { groupBy } from '../../../protocol/group-by.js';
import { addressAfter, isCall, targetOf } from '../../cpu/decode.js';
import type { Local } from '../program.js';
import { FRAME_REGISTERS, SP_SPOT, type Spot, writesAny } from './byte-moves.js';
import type { FlowNode } from './control-flow.js';
import { type MovesOf, writtenRegisters } from './register-use.js';
import { isPlainAssignment, type Step } from './steps.js';

export interface StepFacts {
  readonly movesOf: MovesOf;
  readonly live: ReadonlyMap<FlowNode, number>;
  readonly stepOf: ReadonlyMap<FlowNode, Step>;
  readonly saving: ReadonlySet<FlowNode>;
}

const registersIn = (mask: number): number[] => [0, 1, 2, 3, 4, 5, 6, 7].filter((number) => mask & (1 << number));

/** The registers that `node` gives a new value. A pop only brings back an old one. */
export function definedRegisters(node: FlowNode, movesOf: MovesOf): number {
  return node.instruction.form.mnemonic === 'POP' ? 0 : writtenRegisters(movesOf(node));
}

/** SDCC merges one line's last mask into the next line's first, and the value between the two never exists. */
function maskedAt(node: FlowNode, movesOf: MovesOf): number {
  return /^(?:ANL|ORL|XRL) direct,#data$/.test(node.instruction.form.text) ? writtenRegisters(movesOf(node)) : 0;
}

/** The registers that the step defines on some way out of it, and that are still needed there. */
function newValuesAtExits(step: Step, { movesOf, live, stepOf }: StepFacts): number {
  const defined = new Map(step.nodes.map((node) => [node, definedRegisters(node, movesOf)]));
  const changed = new Set(step.nodes);
  let newValues = 0;
  for (const node of changed) {
    changed.delete(node);
    const mask = defined.get(node) ?? 0;
    for (const successor of node.successors) {
      const known = defined.get(successor) ?? 0;
      if (stepOf.get(successor) !== step)
        newValues |= mask & (live.get(successor) ?? 0) & ~maskedAt(successor, movesOf);
      else if (mask & ~known) {
        defined.set(successor, known | mask);
        changed.add(successor);
      }
    }
  }
  return newValues;
}

/** SDCC turns a loop round, to count down, when its body does not use the counter. */
export function isCountedBackwards(step: Step, name: string): boolean {
  const countsUp = step.statements.some(({ form, incremented }) => form === 'for' && incremented.has(name));
  const countsDown = step.nodes.some(
    ({ instruction: { form, operands } }) =>
      form.mnemonic === 'DJNZ' ||
      (form.mnemonic === 'DEC' && !step.nodes.some((other) => other.instruction.form.mnemonic === 'INC')) ||
      (form.text === 'ADD A,#data' && operands[1].value === 0xff),
  );
  return countsUp && countsDown;
}

/** SDCC stores x only on the ways out of `if ((x = f()) > 0)` that need it, and may store a loop's `x++` after the loop. */
export function canSkipStore(
  step: Step,
  home: readonly Spot[],
  last: FlowNode,
  { movesOf, stepOf }: StepFacts,
): boolean {
  if (home.length === 0 || step.statements.length !== 1 || step.statements[0].form === 'for') return false;
  const reached = new Set([last]);
  for (const node of reached) {
    if (writesAny(movesOf(node), home)) continue;
    if (node.predecessors.some((from) => stepOf.get(from) !== step)) return true;
    for (const from of node.predecessors) reached.add(from);
  }
  return false;
}

const isScratch = (spot: Spot): boolean => spot === SP_SPOT || FRAME_REGISTERS.includes(spot);

/** After a call, its arguments are dropped from the stack and the saved registers popped. */
function isTidyingUp(node: FlowNode, movesOf: MovesOf): boolean {
  const touchesSp = (other: FlowNode | undefined): boolean =>
    other !== undefined && movesOf(other).writes.some((move) => move.includes(SP_SPOT));
  const { mnemonic } = node.instruction.form;
  return mnemonic === 'POP' || touchesSp(node) || (mnemonic === 'ADD' && touchesSp(node.successors[0]));
}

/** Whether code that may run after the step uses the variable's value. If none does, SDCC does not compute it. */
function isNeeded(step: Step, name: string, { stepOf }: StepFacts): boolean {
  const following = (from: Step): Step[] =>
    from.nodes.flatMap(({ successors }) => successors.flatMap((node) => stepOf.get(node) ?? []));
  const reached = new Set(following(step).filter((next) => next !== step));
  for (const later of reached) {
    if (later.statements.some(({ used }) => used.has(name))) return true;
    const isOverwritten = isPlainAssignment(later) && later.assigned.has(name);
    if (!isOverwritten) for (const next of following(later)) reached.add(next);
  }
  return false;
}

/** Where in `nodes` each register is last defined; -1 if it is not. */
function lastDefinitions(nodes: readonly FlowNode[], registers: readonly number[], movesOf: MovesOf): number[] {
  return registers.map((number) => nodes.findLastIndex((node) => definedRegisters(node, movesOf) & (1 << number)));
}

function isDefinedLowFirst(nodes: readonly FlowNode[], registers: readonly number[], movesOf: MovesOf): boolean {
  return lastDefinitions(nodes, registers, movesOf).every((at, byte, all) => byte === 0 || at > all[byte - 1]);
}

function endsByDefining(nodes: readonly FlowNode[], registers: readonly number[], movesOf: MovesOf): boolean {
  const after = nodes.slice(Math.max(...lastDefinitions(nodes, registers, movesOf)) + 1);
  return after.every((node) => movesOf(node).writes.length === 0 || isTidyingUp(node, movesOf));
}

/** The code of a for loop's third clause, which stands apart, after the body. */
function loopStep({ nodes }: Step): FlowNode[] {
  const start = nodes.findLastIndex(
    (node, at) => at > 0 && addressAfter(nodes[at - 1].instruction) !== node.instruction.address,
  );
  // What follows its jump back runs only on leaving the loop.
  const end = nodes.findLastIndex(({ instruction }) => targetOf(instruction) !== undefined && !isCall(instruction));
  return start < 0 ? [] : nodes.slice(start, end < start ? undefined : end);
}

/** SDCC may give a variable's home to another that the step assigns, and keep the first in registers or nowhere. */
export function borrowsHome(step: Step, name: string, home: readonly Spot[], facts: StepFacts): boolean {
  const writesHome = (node: FlowNode): boolean => writesAny(facts.movesOf(node), home);
  if (step.statements.length === 0 || !step.nodes.some(writesHome)) return false;
  // A true store may come late: merged into the next line's first instruction, or on leaving a loop.
  const own = step.statements[0].form === 'for' ? loopStep(step) : step.nodes.slice(1);
  return (step.assigned.size > 0 && own.some(writesHome)) || !isNeeded(step, name, facts);
}

/**
 * SDCC names one set of registers for a variable at most, though it often uses others for part of its life. A step
 * that assigns one variable, and ends by computing just that many new bytes, low first, into a row of registers, has
 * left it there.
 */
function inferRegisters(step: Step, local: Local, newValues: number, movesOf: MovesOf): number[] | undefined {
  if (step.statements.length !== 1) return undefined;
  const [{ form, assigned, updated }] = step.statements;
  if ((form === 'other' && updated.size > 0) || assigned.size > 1 || !assigned.has(local.name)) return undefined;
  // The rest of a loop's head also works out what does not change in the loop.
  const nodes = form === 'for' ? loopStep(step) : step.nodes;
  const registers = registersIn(newValues & nodes.reduce((mask, node) => mask | definedRegisters(node, movesOf), 0));
  // R0 and R1 are more likely to hold an address.
  if (registers.length !== local.type.size || registers[0] < 2) return undefined;

  const isRow = registers.every((number, byte) => number === registers[0] + byte);
  const stores = (node: FlowNode): boolean => movesOf(node).writes.some(([target]) => !isScratch(target));
  const rest = form === 'for' ? nodes : nodes.slice(lastDefinitions(nodes, registers, movesOf)[0]);
  const isLast = !rest.some(stores) && (form === 'for' || endsByDefining(nodes, registers, movesOf));
  return isRow && isLast && isDefinedLowFirst(nodes, registers, movesOf) ? registers : undefined;
}

/** Another part of the variable's life may use the same registers in another order. Only shifts go high byte first. */
function leavesAtHome(step: Step, name: string, home: readonly number[], newValues: number, movesOf: MovesOf): boolean {
  // `p++` leaves a generic pointer's tag alone.
  const isUpdate = step.statements.some(({ updated }) => updated.has(name));
  const shifts = step.nodes.some(({ instruction }) => ['RRC', 'XCH'].includes(instruction.form.mnemonic));
  const isRow = home.every((number, byte) => number === home[0] + byte);
  const defined = home.filter((number) => newValues & (1 << number));
  return (
    defined.length >= (isUpdate ? 1 : Math.max(home.length, 1)) &&
    (isDefinedLowFirst(step.nodes, defined, movesOf) || (shifts && isRow)) &&
    (!isPlainAssignment(step) || endsByDefining(step.nodes, home, movesOf))
  );
}

export type Results = Map<Step, Map<Local, readonly number[]>>;

/** `assignments` has, for each step, those of its variables that have no home in memory. One left out is lost. */
export function resultRegisters(assignments: ReadonlyMap<Step, readonly Local[]>, facts: StepFacts): Results {
  const cases = [...assignments].flatMap(([step, locals]) => {
    const needed = locals.filter(({ name }) => isNeeded(step, name, facts) && !isCountedBackwards(step, name));
    const newValues = needed.length > 0 ? newValuesAtExits(step, facts) : 0;
    return needed.map((local) => ({
      step,
      locals,
      local,
      newValues,
      inferred: inferRegisters(step, local, newValues, facts.movesOf),
    }));
  });
  // In the larger models SDCC names no registers at all. Those that every inference agrees on will do.
  const agreed = new Map<Local, readonly number[]>();
  for (const [local, own] of groupBy(cases, ({ local }) => local)) {
    const inferred = own.flatMap(({ inferred }) => (inferred ? [inferred] : []));
    if (inferred.every(([first]) => first === inferred[0][0])) agreed.set(local, inferred[0] ?? []);
  }
  const homeOf = (local: Local): readonly number[] =>
    local.storage.kind === 'registers' ? local.storage.registers : (agreed.get(local) ?? []);

  const results: Results = new Map([...assignments.keys()].map((step) => [step, new Map<Local, readonly number[]>()]));
  for (const { step, locals, local, newValues, inferred } of cases) {
    const home = homeOf(local);
    const isShared = locals.some((other) => other !== local && homeOf(other).some((number) => home.includes(number)));
    const registers = !isShared && leavesAtHome(step, local.name, home, newValues, facts.movesOf) ? home : inferred;
    if (registers) results.get(step)?.set(local, registers);
  }
  return results;
}
