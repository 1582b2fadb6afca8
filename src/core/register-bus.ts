import { hex } from '../../protocol/common/format.js';
import {
  type Access,
  CELL_COUNT,
  type Field,
  fieldValue,
  type Register,
  registerAddress,
  SFR_CELL_BASE,
  TAG_DISTANCE,
  type XdataAlias,
} from './register.js';
import type { Ticks } from './time.js';

export interface Latch {
  latched: number;
}

/** What a peripheral adds to a register's declared behaviour. */
export interface RegisterHooks {
  /** The value that a read gives, where it is not the stored one. It must change nothing: debuggers call it. */
  readonly peek?: () => number;
  /** Read-modify-write instructions see the stored value and not `peek`'s, as on the ports (§7.3). */
  readonly hasLatch?: boolean;
  /** Side effects of a read by the chip itself. */
  readonly afterRead?: () => void;
  /** In place of `afterRead`, where the value comes cheaper with the side effects than from `peek`. */
  readonly read?: () => number;
  /**
   * Until when reading these bits again gives the same and changes nothing more, if no event comes and no register is
   * written. A loop that waits on them is skipped to then. It is only for a register whose reads schedule no event and
   * raise no interrupt, because the fast engines read it without leaving.
   */
  readonly steadyUntil?: (mask: number) => Ticks;
  /** All that a read changes, besides registers. Without it, a chip that polls the register cannot run ahead. */
  readonly latches?: readonly Latch[];
  /** The SFR that chooses what this one shows. It allows `cacheRead`, if it cannot hold 0xff. */
  readonly selector?: Register;
  /** Runs once the fields' access rules have stored `written`. */
  readonly afterWrite?: (written: number, previous: number) => void;
}

/** For `steadyUntil`, where only events and writes change the register. */
export const untilAnEvent = (): Ticks => Infinity;

export interface MountedRegister {
  readonly register: Register;
  readonly peripheral: string;
  readonly hooks: RegisterHooks;
  readonly writableMask: number;
  readonly clearableMask: number;
  readonly settableMask: number;
}

/** The SFRs and XREGs. Peripherals use `get` and `set`; the CPU `read` and `write`; debuggers `peek` and `write`. */
export class RegisterBus {
  /** Sees each `read` and `write`, before its effects. */
  observer: ((cell: number, access: 'read' | 'write', value: number) => void) | undefined;
  private readonly byCell = new Array<MountedRegister | undefined>(CELL_COUNT).fill(undefined);

  /**
   * `unheardBits` is by the cell of an SFR with a latch and `steadyUntil`, and its peripheral keeps it. A write to those
   * bits schedules no event, raises no interrupt and calls no device, so the fast engines make it without leaving.
   */
  constructor(
    private readonly cells: Uint8Array,
    readonly unheardBits: Uint8Array,
    private readonly warn: (message: string) => void,
  ) {}

  get mounted(): MountedRegister[] {
    return this.byCell.filter((entry) => entry !== undefined);
  }

  mount(peripheral: string, register: Register, hooks: RegisterHooks = {}): void {
    const taken = this.byCell[register.cell];
    if (taken) throw new Error(`${register.name} and ${taken.register.name} are declared at one address`);
    const { peek, hasLatch, afterRead, read, steadyUntil, latches, selector, afterWrite } = hooks;
    const maskOf = (access: Access): number =>
      register.fields.reduce((mask, field) => (field.access === access ? mask | field.mask : mask), 0);
    this.byCell[register.cell] = {
      register,
      peripheral,
      // In one shape, which V8 reads faster.
      hooks: { peek, hasLatch, afterRead, read, steadyUntil, latches, selector, afterWrite },
      writableMask: maskOf('R/W'),
      clearableMask: maskOf('R/W0'),
      settableMask: maskOf('R/W1'),
    };
  }

  reset(): void {
    this.cells.fill(0, SFR_CELL_BASE, CELL_COUNT);
    for (const { register } of this.mounted) this.cells[register.cell] = register.reset;
  }

  /** For those that are lost in PM2 and PM3. */
  resetOnly(registers: readonly Register[]): void {
    for (const { cell, reset } of registers) this.cells[cell] = reset;
  }

  get(field: Field): number {
    return fieldValue(field, this.cells[field.cell]);
  }

  set(field: Field, value: number): void {
    this.cells[field.cell] = (this.cells[field.cell] & ~field.mask) | ((value << field.shift) & field.mask);
  }

  getByte(register: Register): number {
    return this.cells[register.cell];
  }

  setByte(register: Register, value: number): void {
    this.cells[register.cell] = value;
  }

  /**
   * Until `forgetRead`, a read gives this and has no side effect, whenever the selector holds `selection`. The fast engines
   * then spare themselves the call.
   */
  cacheRead(cell: number, value: number, selection: number): void {
    this.cells[cell] = value;
    this.cells[cell - TAG_DISTANCE] = selection + 1;
  }

  forgetRead(cell: number): void {
    this.cells[cell - TAG_DISTANCE] = 0;
  }

  /** A snapshot file has the registers but not their tags. */
  forgetReads(): void {
    for (const { register, hooks } of this.mounted) if (hooks.selector) this.forgetRead(register.cell);
  }

  isMounted(cell: number): boolean {
    return this.byCell[cell] !== undefined;
  }

  hooksOf(cell: number): RegisterHooks | undefined {
    return this.byCell[cell]?.hooks;
  }

  canUndoRead(cell: number): boolean {
    const hooks = this.byCell[cell]?.hooks;
    return !(hooks?.afterRead ?? hooks?.read) || hooks.latches !== undefined;
  }

  nameOf(cell: number): string | undefined {
    return this.byCell[cell]?.register.name;
  }

  peripheralOf(cell: number): string | undefined {
    return this.byCell[cell]?.peripheral;
  }

  aliasOf(cell: number): XdataAlias {
    return this.byCell[cell]?.register.alias ?? 'read-write';
  }

  peek(cell: number): number {
    return this.byCell[cell]?.hooks.peek?.() ?? this.cells[cell];
  }

  /** What `readToModify` would give, with no side effect. */
  peekLatch(cell: number): number {
    return this.byCell[cell]?.hooks.hasLatch ? this.cells[cell] : this.peek(cell);
  }

  read(cell: number): number {
    const entry = this.byCell[cell];
    if (!entry) this.warnReserved(cell);
    const value = entry?.hooks.read?.() ?? this.peek(cell);
    this.observer?.(cell, 'read', value);
    entry?.hooks.afterRead?.();
    return value;
  }

  readToModify(cell: number): number {
    return this.byCell[cell]?.hooks.hasLatch ? this.cells[cell] : this.read(cell);
  }

  write(cell: number, value: number): void {
    this.observer?.(cell, 'write', value);
    const entry = this.byCell[cell];
    if (!entry) return this.warnReserved(cell);
    const { writableMask, clearableMask, settableMask, hooks } = entry;
    const previous = this.cells[cell];
    const kept = previous & ~writableMask & (value | ~clearableMask);
    this.cells[cell] = kept | (value & (writableMask | settableMask));
    hooks.afterWrite?.(value, previous);
  }

  private warnReserved(cell: number): void {
    this.warn(`the reserved register ${hex(registerAddress(cell), 2)} is not modelled`);
  }
}
