// Which of R0-R7 hold something that is still needed, and which are parked on the stack over a call.

import { isCall } from '../../cpu/decode.js';
import { type ByteMoves, REGISTER_SPOTS, type Spot } from './byte-moves.js';
import type { FlowNode } from './control-flow.js';

export type MovesOf = (node: FlowNode) => ByteMoves;

/** A bit for each of R0-R7 among the spots. */
function registerMask(spots: readonly (Spot | undefined)[]): number {
  return spots.reduce(
    (mask, spot) => (spot && REGISTER_SPOTS.includes(spot) ? mask | (1 << Number(spot[1])) : mask),
    0,
  );
}

export const writtenRegisters = ({ writes }: ByteMoves): number => registerMask(writes.map(([target]) => target));

/** The registers that are live before each instruction. A call counts as reading and writing none. */
export function liveRegisters(nodes: readonly FlowNode[], movesOf: MovesOf): Map<FlowNode, number> {
  const live = new Map(nodes.map((node) => [node, 0]));
  const changed = new Set(nodes.toReversed());
  for (const node of changed) {
    changed.delete(node);
    const after = node.successors.reduce((mask, successor) => mask | (live.get(successor) ?? 0), 0);
    const before = (after & ~writtenRegisters(movesOf(node))) | registerMask(movesOf(node).reads);
    if (before === live.get(node)) continue;
    live.set(node, before);
    for (const predecessor of node.predecessors) changed.add(predecessor);
  }
  return live;
}

/** Pushes that the same register is popped back from. The others pass arguments, which the callee may change. */
export function savingPushes(nodes: readonly FlowNode[], movesOf: MovesOf): Set<FlowNode> {
  const saving = new Set<FlowNode>();
  const pushed = new Map<Spot, FlowNode>();
  for (const node of nodes) {
    const { mnemonic } = node.instruction.form;
    const [[target, source] = []] = isCall(node.instruction) ? [] : movesOf(node).writes;
    if (mnemonic === 'PUSH' && target) pushed.set(target, node);
    const push = mnemonic === 'POP' && source ? pushed.get(source) : undefined;
    if (push && movesOf(push).writes[0][1] === target) saving.add(push);
  }
  return saving;
}
