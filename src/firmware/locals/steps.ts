// A function's code cut into steps: what runs between two source-level stops, with what the source says it assigns.

import type { Statement } from '../../../protocol/c/outline.js';
import { isJump } from '../../cpu/decode.js';
import type { CFunction } from '../program.js';
import type { FlowNode } from './control-flow.js';

export interface Step {
  readonly nodes: FlowNode[];
  readonly statements: Statement[];
  readonly assigned: Set<string>;
  /** Assigned by statements with no code of their own, next to this step in the source. */
  readonly lostOnEntry: Set<string>;
  readonly lostOnExit: Set<string>;
}

export function isPlainAssignment({ statements }: Step): boolean {
  return statements.length === 1 && statements[0].form === 'assignment';
}

function emptyStep(): Step {
  return { nodes: [], statements: [], assigned: new Set(), lostOnEntry: new Set(), lostOnExit: new Set() };
}

/** A lone jump is the `break` of another line. */
function hasCode({ nodes }: Step): boolean {
  return nodes.some(({ instruction }) => !isJump(instruction));
}

function isLoopHead({ nodes }: Step): boolean {
  return nodes.some(({ instruction, predecessors }) =>
    predecessors.some((from) => from.instruction.address > instruction.address),
  );
}

/** Statements that share a line cannot be told apart, and make one step. */
function stepsInSourceOrder(statements: readonly Statement[]): Step[] {
  const steps: Step[] = [];
  for (const statement of statements) {
    const sharesLine = steps.at(-1)?.statements.at(-1)?.lastLine === statement.firstLine;
    if (!sharesLine) steps.push(emptyStep());
    const step = steps[steps.length - 1];
    step.statements.push(statement);
    for (const name of statement.assigned) step.assigned.add(name);
  }
  return steps;
}

export function cutIntoSteps(fn: CFunction, nodes: readonly FlowNode[]): Map<FlowNode, Step> {
  const ordered = stepsInSourceOrder(fn.outline?.statements ?? []);
  const stepOfLine = new Map<number, Step>();
  for (const step of ordered) {
    for (const { firstLine, lastLine } of step.statements) {
      for (let line = firstLine; line <= lastLine; line++) stepOfLine.set(line, step);
    }
  }

  const prologue = emptyStep();
  const stepOf = new Map<FlowNode, Step>();
  let mark = 0;
  for (const node of nodes) {
    const { address } = node.instruction;
    while (fn.lines[mark + 1]?.address <= address) mark++;
    const { line } = fn.lines[mark];
    const step = address < fn.bodyStart ? prologue : (stepOfLine.get(line) ?? emptyStep());
    if (step !== prologue) stepOfLine.set(line, step);
    // Without the source, any line may assign any variable.
    if (step !== prologue && !fn.outline) for (const { name } of fn.locals) step.assigned.add(name);
    step.nodes.push(node);
    stepOf.set(node, step);
  }

  // The compiler folded such a statement away or merged it into a neighbour. Either way the old value is gone.
  const coded = ordered.filter(hasCode);
  let passed = 0;
  for (const step of ordered) {
    if (step === coded[passed]) {
      passed++;
      continue;
    }
    const [previous, next] = [coded[passed - 1] ?? prologue, coded.at(passed)];
    for (const name of [...step.assigned, ...step.statements.flatMap(({ perhapsAssigned }) => [...perhapsAssigned])]) {
      previous.lostOnExit.add(name);
      next?.lostOnEntry.add(name);
      // SDCC moves the first value of what a loop counts into the loop's head.
      if (next && isLoopHead(next) && step.assigned.has(name)) next.assigned.add(name);
    }
  }
  return stepOf;
}
