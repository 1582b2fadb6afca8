import type { DebugProtocol } from '@vscode/debugprotocol';
import type { Arguments } from '../../protocol/dap/arguments.js';

/** By command. The result is the response's body. */
export type Handlers = Readonly<Record<string, (args: Arguments) => unknown>>;

/** What the editor says of itself in `initialize`. */
interface Traits {
  /** Its numbers for the first line and column. */
  readonly firstLine: number;
  readonly firstColumn: number;
  readonly takesInvalidation: boolean;
  readonly takesMemoryReferences: boolean;
  readonly takesTypes: boolean;
}

export function traitsIn(args: Arguments): Traits {
  args.choice('pathFormat', ['path'], 'path');
  return {
    firstLine: Number(args.flag('linesStartAt1', true)),
    firstColumn: Number(args.flag('columnsStartAt1', true)),
    takesInvalidation: args.flag('supportsInvalidatedEvent'),
    takesMemoryReferences: args.flag('supportsMemoryReferences'),
    takesTypes: args.flag('supportsVariableType'),
  };
}

/** The editor, as the handlers of its requests see it. */
export interface Client {
  /** An event that a request causes follows that request's response. */
  send(event: DebugProtocol.Event): void;
  print(text: string, category?: 'console' | 'stdout' | 'stderr'): void;
  /** What it shows is out of date, although the chips have not run. */
  invalidate(area: 'variables' | 'all'): void;
  readonly traits: Traits;
  /** It has so much still to read that more of the firmware's output would only pile up. */
  readonly isBehind: boolean;
}
