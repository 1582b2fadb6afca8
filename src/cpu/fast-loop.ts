import { ARENA } from '../core/arena.js';
import type { Memory } from '../core/memory.js';
import { constantsOf, ENGINE_CONSTANTS, type EngineSetting } from './engine-setting.js';
import { FAST_LOOP_BASE64 } from './generated/fast-loop-binary.js';

/** `written` is a byte, or `NOT_WRITTEN` for a read. */
export type AccessBus = (cell: number, written: number, pc: number, fuel: number) => number;
/** Goes on from the arena's PC, and returns the fuel left. `hasJumped` is 0 or 1, since V8 converts a boolean by a call. */
type Run = (fuel: number, hasJumped: number) => number;

let compiled: WebAssembly.Module | undefined;

/**
 * The generated switch, on one chip's memory. It is WebAssembly because the same code as JavaScript is recompiled
 * each time firmware first uses another instruction, and checks every array access.
 */
export class FastLoop {
  /** Takes turns with the translations, for as long as there is nothing for JavaScript to do. */
  readonly run: Run;

  /** `entrances` holds the one function by which translations are entered. */
  constructor(
    private readonly memory: Memory,
    entrances: WebAssembly.Table,
    accessBus: AccessBus,
  ) {
    compiled ??= new WebAssembly.Module(Buffer.from(FAST_LOOP_BASE64, 'base64'));
    const env = { memory: memory.arena, table: entrances, accessBus };
    this.run = new WebAssembly.Instance(compiled, { env }).exports.run as Run;
  }

  follow(setting: EngineSetting): void {
    const constants = constantsOf(this.memory, setting);
    const words = new Int32Array(this.memory.arena.buffer, ARENA.constants, ENGINE_CONSTANTS.length);
    words.set(ENGINE_CONSTANTS.map((name) => constants[name]));
  }
}
