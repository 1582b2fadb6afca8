// Profiler.Profile of the Chrome DevTools Protocol, which is what a .cpuprofile file holds.

export interface ProfiledFunction {
  readonly name: string;
  readonly path?: string;
  readonly line?: number;
}

/** A function, as reached by one chain of calls. */
export interface CallNode {
  readonly fn: ProfiledFunction;
  /** An earlier node's index. The first node is the root, and has none. */
  readonly parent: number | undefined;
}

export interface Stretch {
  readonly node: number;
  readonly length: number;
}

export interface Profile {
  readonly nodes: readonly CallNode[];
  /** In order, with no gaps. */
  readonly stretches: readonly Stretch[];
}

export const ROOT: ProfiledFunction = { name: '(root)' };

/** Viewers take a length for microseconds. */
export function formatCpuProfile({ nodes, stretches }: Profile): string {
  const idOf = (index: number): number => index + 1;
  const scripts = new Map([...new Set(nodes.map(({ fn }) => fn.path))].map((path, index) => [path, String(index)]));
  const written = nodes.map(({ fn: { name, path, line = 0 } }, index) => ({
    id: idOf(index),
    // Lines count from 0, and -1 is none.
    callFrame: {
      functionName: name,
      scriptId: scripts.get(path),
      url: path ?? '',
      lineNumber: line - 1,
      columnNumber: line > 0 ? 0 : -1,
    },
    hitCount: 0,
    children: [] as number[],
  }));
  nodes.forEach(({ parent }, index) => parent === undefined || written[parent].children.push(idOf(index)));
  // DevTools' tables weigh a node by its hits, and its flame chart and speedscope by the times.
  for (const { node, length } of stretches) written[node].hitCount += length;
  // A delta is the time before its sample, so one more sample has to end the last stretch.
  const samples = [...stretches, ...stretches.slice(-1)].map(({ node }) => idOf(node));
  const timeDeltas = [0, ...stretches.map(({ length }) => length)].slice(0, samples.length);
  const endTime = timeDeltas.reduce((total, delta) => total + delta, 0);
  return `${JSON.stringify({ nodes: written, startTime: 0, endTime, samples, timeDeltas })}\n`;
}
