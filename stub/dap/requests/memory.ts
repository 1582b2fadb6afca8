import type { DebugProtocol } from '@vscode/debugprotocol';
import type { Arguments } from '../../../protocol/dap/arguments.js';
import { hexBytes } from '../../../protocol/format.js';
import { InputError } from '../../../protocol/input-error.js';
import type { Location } from '../../../src/chip/memory.js';
import { disassembleAt } from '../../../src/debug/code-view.js';
import { instructionStarts } from '../../../src/debug/instruction-starts.js';
import { flatAddress, WINDOW_BASE, WINDOWS_END } from '../../gdb/carrier/address-map.js';
import { FlatMemory } from '../../gdb/carrier/flat-memory.js';
import type { Client, Handlers } from '../client.js';
import type { Sources } from '../sources.js';
import { addressIn, referenceTo, referenceToCode, type Thread } from '../threads.js';
import type { Watch } from '../watches.js';

const MOST_BYTES = 1 << 18;
const MOST_INSTRUCTIONS = 10_000;

const memoryOf = ({ debug }: Thread): FlatMemory => new FlatMemory(debug.chip, () => []);

/** For a data breakpoint on `bytes` bytes from the address `name`. Returns it with its description. */
export function watchOfRange(args: Arguments, threads: readonly Thread[]): [Watch, string] {
  const { thread, flat } = addressIn(args, 'name', threads);
  const length = args.integer('bytes', 1, [1, MOST_BYTES]);
  const description = `${length} ${length === 1 ? 'byte' : 'bytes'} at ${referenceTo(thread, flat)}`;
  const targets = flat < WINDOWS_END ? memoryOf(thread).targets(flat, length, 'read') : undefined;
  if (!targets) throw new InputError(`there is no memory for ${description}`);
  const bytes = new Map<Location, number>();
  for (const { location, mask } of targets) bytes.set(location, (bytes.get(location) ?? 0) | mask);
  return [{ thread, bytes }, description];
}

export function memoryRequests(
  threads: readonly Thread[],
  sources: Sources,
  client: Client,
  requireStanding: () => void,
): Handlers {
  function readMemory(args: Arguments): DebugProtocol.ReadMemoryResponse['body'] {
    const { thread, flat } = addressIn(args, 'memoryReference', threads);
    const count = Math.min(args.integer('count'), MOST_BYTES);
    const memory = memoryOf(thread);
    const bytes = flat >= 0 && flat < WINDOWS_END ? memory.read(flat, count) : [];
    let end = bytes.length;
    while (end < count && !memory.targets(flat + end, 1, 'read')) end++;
    const data = Buffer.from(bytes).toString('base64');
    return { address: referenceTo(thread, Math.max(flat, 0)), data, unreadableBytes: end - bytes.length };
  }

  function writeMemory(args: Arguments): DebugProtocol.WriteMemoryResponse['body'] {
    const { thread, flat } = addressIn(args, 'memoryReference', threads);
    const text = args.text('data');
    if (!/^[\w+/-]*={0,2}$/.test(text)) throw new InputError('arguments.data must be base64');
    requireStanding();
    const bytes = Buffer.from(text, 'base64');
    if (flat >= WINDOWS_END || !memoryOf(thread).write(flat, bytes))
      throw new InputError(`there are not ${bytes.length} bytes of memory at ${referenceTo(thread, flat)}`);
    client.invalidate('variables');
    return { bytesWritten: bytes.length };
  }

  function describe(thread: Thread, address: number): DebugProtocol.DisassembledInstruction {
    const { chip, symbols } = thread.debug;
    const { bytes, text } = disassembleAt(chip, symbols, address, (target) => referenceToCode(thread, target));
    const [label, mark] = [symbols.labelAt(address), symbols.lineAt(address)];
    return {
      address: referenceTo(thread, flatAddress('code', address)),
      instructionBytes: hexBytes(bytes, ' '),
      instruction: text,
      ...(label?.address === address && { symbol: label.name }),
      ...(mark && { location: sources.describe(mark.file, symbols), line: mark.line - 1 + client.firstLine }),
    };
  }

  function disassemble(args: Arguments): DebugProtocol.DisassembleResponse['body'] {
    const { thread, flat } = addressIn(args, 'memoryReference', threads);
    const offset = args.integer('instructionOffset', 0, [-MOST_INSTRUCTIONS, MOST_INSTRUCTIONS]);
    const count = args.integer('instructionCount', undefined, [0, MOST_INSTRUCTIONS]);
    const { chip, symbols } = thread.debug;
    const anchor = flat - WINDOW_BASE.code;
    const starts = chip.memory.contains('code', anchor)
      ? instructionStarts(chip, symbols, anchor, offset, count)
      : Array.from({ length: count }, () => undefined);
    // The count must be met. VS Code passes over those at address -1.
    const filler = { address: '-1', instruction: '', presentationHint: 'invalid' } as const;
    return { instructions: starts.map((address) => (address === undefined ? filler : describe(thread, address))) };
  }

  return { readMemory, writeMemory, disassemble };
}
