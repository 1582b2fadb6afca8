import { join } from 'node:path';
import { runGdb, withChip } from './processes.js';
import { compile, ROOT, tool, writeFiles } from './sdcc.js';

async function trace(source, setUp, start, program) {
  const isStatement = (text) => /^ +(?!for|break).*;$/.test(text);
  const lines = source.split('\n').flatMap((text, index) => (isStatement(text) ? index + 1 : []));
  const script = join(ROOT, 'test/support/trace-locals.py');
  const { all } = await runGdb(
    // The first spares a packet at every stop.
    [
      'set trust-readonly-sections on',
      ...setUp,
      `source ${script}`,
      `python SOURCE = "case.c"; LINES = [${lines}]; trace("${start}")`,
    ],
    program,
  );
  const json = /^TRACE (.*)/m.exec(all)?.[1];
  if (!json || /Python Exception/.test(all))
    throw new Error(`gdb failed:\n${all.replace(/^TRACE.*/m, '').slice(-2000)}`);
  return JSON.parse(json);
}

/** The true values: gdb's, of the program built by gcc without optimisation. */
export function traceOnHost(source) {
  const folder = writeFiles({ 'case.c': source });
  tool('gcc', ['-g', '-O0', '-fwrapv', 'case.c', '-o', 'host'], folder);
  // Reading the C library's symbols would take longer than all the rest.
  const setUp = [
    'set auto-solib-add off',
    'set startup-with-shell off',
    'set debug-file-directory',
    `file ${folder}/host`,
  ];
  return trace(source, setUp, 'run', 'gdb');
}

/** Counts the values that gdb shows on the emulator, and lists those that differ from the host's. */
export async function compareLocals(source, truth, firmware) {
  const ours = await withChip(firmware, (port) => trace(source, [`target remote :${port}`], 'continue'));
  const result = {
    right: 0,
    unavailable: 0,
    wrong: [],
    agrees: ours.result === truth.result,
  };
  for (const [line, { count, stacks }] of Object.entries(ours.lines)) {
    // The optimiser may move a line's first instruction out of a loop or a branch.
    if (truth.lines[line]?.count !== count) continue;
    stacks.forEach((stack, visit) => {
      const trueStack = truth.lines[line].stacks[visit];
      const calls = (frames) => frames.map((frame) => frame.function).join(' < ');
      if (calls(stack) !== calls(trueStack)) return void result.wrong.push(`line ${line}: backtrace ${calls(stack)}`);
      trueStack.forEach((frame, level) => {
        for (const [name, [value, declaredAt, isArgument]] of Object.entries(frame.variables)) {
          if (value === 'other' || (!isArgument && declaredAt >= frame.line)) continue;
          const [shown = null] = stack[level].variables[name] ?? [];
          if (shown === null) result.unavailable++;
          else if (shown === value) result.right++;
          else result.wrong.push(`line ${frame.line}, frame ${level}: ${name} is ${value}, not ${shown}`);
        }
      });
    });
  }
  return result;
}

/** Undefined if its variables do not fit the memory model, or SDCC itself fails. */
export function compileCase(source, flags) {
  try {
    return compile({ 'case.c': source }, flags);
  } catch (error) {
    if (/Compiler Internal Error|Could not get|Insufficient|Paged Area/.test(error.stderr + error.stdout))
      return undefined;
    throw error;
  }
}
