// How often each line has run, as gcov counts: once for each arrival from another line, and for each turn of a loop
// that lies within the line.

import type { LineMark } from '../../../protocol/sdcc/cdb.js';
import type { FlowNode } from '../../firmware/locals/control-flow.js';
import { isShiftLoop } from './compiler-branches.js';
import { type Flow, sum } from './flow.js';
import { isSameLine } from './marks.js';

/** The code of each line, which may lie in several pieces. */
function piecesByLine(flow: Flow): FlowNode[][][] {
  const lines = new Map<string, FlowNode[][]>();
  flow.nodes.forEach((node, index) => {
    const mark = flow.marks.of(node);
    const key = `${mark.file}:${mark.line}`;
    const pieces = lines.get(key) ?? [];
    lines.set(key, pieces);
    if (index > 0 && isSameLine(mark, flow.marks.of(flow.nodes[index - 1]))) pieces[pieces.length - 1].push(node);
    else pieces.push([node]);
  });
  return [...lines.values()];
}

function entriesInto(flow: Flow, nodes: readonly FlowNode[]): number {
  const inside = new Set(nodes);
  const isTurn = (from: FlowNode, to: FlowNode): boolean =>
    from.instruction.address >= to.instruction.address &&
    !isShiftLoop(from.instruction) &&
    nodes.indexOf(from) - nodes.indexOf(to) === flow.nodes.indexOf(from) - flow.nodes.indexOf(to);
  return sum(nodes.map((node) => flow.arrivalsExcept(node, (from) => inside.has(from) && !isTurn(from, node))));
}

export function lineCounts(flow: Flow): { mark: LineMark; count: number }[] {
  return piecesByLine(flow).map((pieces) => {
    const mark = flow.marks.of(pieces[0][0]);
    // Only a for loop's line is meant to be in pieces. Any other was split by the optimiser, and has run once.
    const parts = flow.marks.isLoop(mark, ['for']) ? [pieces.flat()] : pieces;
    return { mark, count: Math.max(...parts.map((nodes) => entriesInto(flow, nodes))) };
  });
}
