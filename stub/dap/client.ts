import type { DebugProtocol } from '@vscode/debugprotocol';
import type { Arguments } from '../../protocol/dap/arguments.js';

/** By command. The result is the response's body. */
export type Handlers = Readonly<Record<string, (args: Arguments) => unknown>>;

/** The editor, as the handlers of its requests see it. */
export interface Client {
  /** An event that a request causes follows that request's response. */
  send(event: DebugProtocol.Event): void;
  print(text: string, category?: 'console' | 'stdout' | 'stderr'): void;
  /** What it shows is out of date, although the chips have not run. */
  invalidate(area: 'variables' | 'all'): void;
  /** Its numbers for the first line and column. */
  readonly firstLine: number;
  readonly firstColumn: number;
  /** It has so much still to read that more of the firmware's output would only pile up. */
  readonly isBehind: boolean;
}
