// The line of each instruction. A mark that is one instruction early does a breakpoint no harm, but it would count a
// line that has not run, so these corrections go further than the debugger's.

import type { Statement } from '../../../protocol/c/outline.js';
import type { LineMark } from '../../../protocol/sdcc/cdb.js';
import { isJump } from '../../cpu/decode.js';
import type { FlowNode } from '../../firmware/locals/control-flow.js';
import type { CFunction } from '../../firmware/program.js';

export const isSameLine = (a: LineMark, b: LineMark): boolean => a.line === b.line && a.file === b.file;

export const isConditional = ({ instruction, successors }: FlowNode): boolean =>
  !isJump(instruction) && successors.length === 2 && successors[0] !== successors[1];

export class Marks {
  private readonly marks = new Map<FlowNode, LineMark>();

  constructor(
    private readonly fn: CFunction,
    private readonly nodes: readonly FlowNode[],
  ) {
    let index = 0;
    for (const node of nodes) {
      while (index + 1 < fn.lines.length && fn.lines[index + 1].address <= node.instruction.address) index++;
      this.marks.set(node, this.ofTestAbove(node, index) ?? this.ofStatementAbove(node, index) ?? fn.lines[index]);
    }
    for (const node of nodes) this.claimHeadOfFor(node);
  }

  of(node: FlowNode): LineMark {
    return this.marks.get(node) as LineMark;
  }

  /** Undefined without the source, and for code from another file. */
  statementsAt({ file, line }: LineMark): Statement[] | undefined {
    const { outline, lines } = this.fn;
    return outline && file === lines[0].file ? (outline.onLine.get(line) ?? []) : undefined;
  }

  isLoop(mark: LineMark, keywords = ['for', 'while']): boolean {
    return this.statementsAt(mark)?.some(({ keyword = '' }) => keywords.includes(keyword)) ?? false;
  }

  /** A line with no test begins with a branch: that of the line above. */
  private ofTestAbove(node: FlowNode, index: number): LineMark | undefined {
    const [above, mark] = [this.fn.lines[index - 1] as LineMark | undefined, this.fn.lines[index]];
    const isWaitLoop = node.predecessors.length === 1 && node.successors[0] === node.predecessors[0];
    const branch = isWaitLoop ? node.predecessors[0] : node;
    if (!above || !isConditional(branch) || branch.instruction.address !== mark.address) return undefined;
    const hasTest = (each: LineMark): boolean | undefined => this.statementsAt(each)?.some(({ tests }) => tests > 0);
    return hasTest(above) && hasTest(mark) === false ? above : undefined;
  }

  /** A line with only `case 1:` or `do` has code: the end of the statement that leads there. */
  private ofStatementAbove({ predecessors }: FlowNode, index: number): LineMark | undefined {
    const mark = this.fn.lines[index];
    const isBare = this.statementsAt(mark)?.length === 0 && mark.line !== this.fn.lines.at(-1)?.line;
    const [first, ...others] = isBare ? predecessors.map((node) => this.marks.get(node)) : [];
    return first && others.every((other) => other && isSameLine(other, first)) ? first : undefined;
  }

  /** With no listing, only the last mark of a `for` is known. Its step jumps back to its test, under the line above. */
  private claimHeadOfFor(step: FlowNode): void {
    const mark = this.of(step);
    const head = step.successors.find(({ instruction }) => instruction.address < step.instruction.address);
    if (!head || !this.isLoop(mark, ['for'])) return;
    const above = this.of(head);
    if (above.file !== mark.file || above.line >= mark.line || this.isLoop(above)) return;
    const start = this.nodes.indexOf(head);
    const end = this.nodes.findIndex((node, index) => index > start && this.of(node) !== above);
    if (end < 0 || this.of(this.nodes[end]).line < mark.line) return;
    for (const node of this.nodes.slice(start, end)) this.marks.set(node, mark);
  }
}
