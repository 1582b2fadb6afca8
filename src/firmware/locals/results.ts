// Where each step leaves the variables that it assigns.

import type { Statement } from '../../../protocol/c/outline.js';
import type { Local } from '../program.js';
import { ARGUMENT_SPOTS, REGISTER_SPOTS, SP_SPOT, type Spot } from './byte-moves.js';
import type { FlowNode } from './control-flow.js';
import { type MovesOf, registerMask, writtenRegisters } from './register-use.js';
import type { Step } from './steps.js';

export interface StepFacts {
  readonly movesOf: MovesOf;
  readonly live: ReadonlyMap<FlowNode, number>;
  readonly stepOf: ReadonlyMap<FlowNode, Step>;
  readonly saving: ReadonlySet<FlowNode>;
  readonly statements: readonly Statement[];
}

const registersIn = (mask: number): number[] => [0, 1, 2, 3, 4, 5, 6, 7].filter((number) => mask & (1 << number));

/** The registers that `node` gives a new value. A pop only brings back an old one. */
export function definedRegisters(node: FlowNode, movesOf: MovesOf): number {
  return node.instruction.form.mnemonic === 'POP' ? 0 : writtenRegisters(movesOf(node));
}

/** For each way out of the step: the registers that it defined on the way there and that are still needed. */
function newValuesAtExits(step: Step, { movesOf, live, stepOf }: StepFacts): number[] {
  const defined = new Map(step.nodes.map((node) => [node, definedRegisters(node, movesOf)]));
  const changed = new Set(step.nodes);
  const exits = new Map<FlowNode, number>();
  for (const node of changed) {
    changed.delete(node);
    const mask = defined.get(node) ?? 0;
    for (const successor of node.successors) {
      const known = defined.get(successor) ?? 0;
      if (stepOf.get(successor) !== step)
        exits.set(successor, (exits.get(successor) ?? 0) | (mask & (live.get(successor) ?? 0)));
      else if (mask & ~known) {
        defined.set(successor, known | mask);
        changed.add(successor);
      }
    }
  }
  return [...exits.values()].filter((mask) => mask !== 0);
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

/**
 * SDCC names one set of registers for a variable at most, though it often uses others for part of its life. A step
 * that assigns one variable, and leaves just that many new bytes in a row of registers, has left it there.
 */
function inferRegisters(step: Step, local: Local, exits: readonly number[], facts: StepFacts): number[] | undefined {
  const [{ form, lastLine }, ...others] = step.statements;
  if (others.length > 0 || form === 'other' || step.assigned.size > 1 || exits.length === 0) return undefined;
  const registers = registersIn(exits.reduce((common, mask) => common & mask));
  const isRow = registers.every((number, index) => number === registers[0] + index);
  const isUsedLater = facts.statements.some((later) => later.lastLine > lastLine && later.used.has(local.name));
  if (registers.length !== local.type.size || !isRow || !isUsedLater) return undefined;

  // The bytes must be computed low first, and nothing be stored after them: that could be the variable instead.
  const lastDefinitions = registers.map((number) =>
    step.nodes.findLastIndex((node) => definedRegisters(node, facts.movesOf) & (1 << number)),
  );
  const isInOrder = lastDefinitions.every((at, index) => index === 0 || at > lastDefinitions[index - 1]);
  const isScratch = (spot: Spot): boolean =>
    REGISTER_SPOTS.includes(spot) || ARGUMENT_SPOTS.includes(spot) || spot === SP_SPOT;
  const storesAfterwards = step.nodes
    .slice(lastDefinitions[0])
    .some((node) => !facts.saving.has(node) && facts.movesOf(node).writes.some(([target]) => !isScratch(target)));
  return isInOrder && !storesAfterwards ? registers : undefined;
}

/** For those of the step's variables that have no home in memory. One that is missing is lost. */
export function resultRegisters(step: Step, locals: readonly Local[], facts: StepFacts): Map<Local, readonly number[]> {
  const exits = newValuesAtExits(step, facts);
  const newValues = exits.reduce((all, mask) => all | mask, 0);
  const homeMask = ({ storage }: Local): number =>
    storage.kind === 'registers' ? registerMask(storage.registers.map((number) => REGISTER_SPOTS[number])) : 0;
  const results = new Map<Local, readonly number[]>();
  if (step.statements.length === 0) return results;
  for (const local of locals) {
    const home = homeMask(local);
    const isShared = locals.some((other) => other !== local && (homeMask(other) & home) !== 0);
    const isAtHome = local.storage.kind === 'registers' && (newValues & home) === home && !isShared;
    const registers = isAtHome ? local.storage.registers : inferRegisters(step, local, exits, facts);
    if (registers && !isCountedBackwards(step, local.name)) results.set(local, registers);
  }
  return results;
}
