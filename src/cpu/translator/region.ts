// Translates some sites into one WebAssembly function. Each begins a block, which runs on past branches that are not
// taken. Blocks lie in the order of their sites: a jump forwards is direct, one backwards goes through the function's
// switch, and any other looks its site up in the arena.

import { Code, functionAt, IMPORTED_FUNCTION, Op, type WasmFunction } from '../../../protocol/wasm.js';
import { ARENA, SITES_PER_MODE } from '../../core/arena.js';
import { BANK_SIZE } from '../../core/banks.js';
import { MISS_CYCLES, operandWait } from '../../core/flash-cache.js';
import { FMAP } from '../../core/memory.js';
import { DPS } from '../core-registers.js';
import { isCall } from '../decode.js';
import { FUEL_PER_CYCLE, fuelOf } from '../fuel.js';
import { DISPATCH_MASK, formOf, waitOf } from '../instruction-word.js';
import { Exit, type Site, siteOf } from '../sites.js';
import { skipDelay } from './delay-loop.js';
import type { GuestCode } from './guest-code.js';
import { type BlockContext, Specializer } from './specializer.js';
import { CARRIED, CARRIED_BITS, templates } from './templates.js';
import { MISSED, unpack } from './traces/trace-code.js';
import type { Trace } from './traces/trace.js';
import { ANY, emitValue, isLocal, local, operate, term, type Value } from './wasm-values.js';

/** An entry has its top bit set, then its function's place in the chip's table, then 16 bits for its block. */
export const entryOf = (place: number, block: number): number => (1 << 31) | (place << 16) | block;

const Local = { entry: 0, a: 1, carry: 2, carries: 3, fuel: 4, block: 5, pc: 6, site: 7, exit: 8 } as const;
const PARAMETERS = [Local.entry, Local.a, Local.carry, Local.carries, Local.fuel];
const FIRST_FREE_LOCAL = Object.keys(Local).length;
/** The fuel is looked at this often. What is left when it will not last is for the interpreter. */
const INSTRUCTIONS_PER_LOOK = 32;
const LONGEST_BLOCK = 400;
/** The host has few registers. */
const MAX_LOOP_BYTES = 5;

/** What else a region can reach. */
export interface Neighbours {
  /** Whether the site begins a block, here or elsewhere. */
  isEntry(site: number): boolean;
  /** By their first site, with their functions' places in the module. */
  readonly traces: ReadonlyMap<number, { readonly trace: Trace; readonly place: number }>;
}

class RegionWriter implements BlockContext {
  readonly code = new Code();
  readonly specializer = new Specializer(this.code, FIRST_FREE_LOCAL, this);
  private labels = { exit: 0, dispatch: 0, lookUp: 0, blocks: [] as number[] };
  private block = 0;
  /** Set while the block is written as a loop: the bytes that go round in locals, which is faster than through memory. */
  private loop: { readonly label: number; readonly locals: ReadonlyMap<number, number> } | undefined;
  private jumpsToItself = false;
  /** The instruction that is being translated, its first wait, and the fuel that its block has used before it and with it. */
  private pc = 0;
  private operandWait = 0;
  private spent = { before: 0, after: 0 };

  constructor(
    private readonly guest: GuestCode,
    private readonly neighbours: Neighbours,
    private readonly sites: readonly number[],
  ) {}

  constantAt(address: number): number | undefined {
    return this.guest.constantAt(address);
  }

  accessBus(cell: Value, written: Value): Value {
    const fuel = operate('-', this.specializer.get('fuel'), this.operandWait * FUEL_PER_CYCLE);
    return term(Op.call, [cell, written, this.pc, fuel], 0xff, IMPORTED_FUNCTION);
  }

  leave(reason: number): void {
    this.handOn(this.spent.before);
    this.set(Local.pc, this.pc).set(Local.exit, reason).code.branch(this.labels.exit);
  }

  jump(): void {
    const { code, labels } = this;
    const [pc, site] = [this.specializer.get('pc'), this.site];
    const block = typeof site === 'number' ? this.sites.indexOf(site) : -1;
    if (block < 0) this.set(Local.pc, pc).set(Local.site, site);
    const spent = operate('+', this.spent.after, this.specializer.get('wait'));
    this.jumpsToItself ||= block === this.block;
    if (block === this.block && this.loop) {
      this.handOn(spent, this.loop.locals);
      code.branch(this.loop.label);
      return;
    }
    this.handOn(spent);
    if (block < 0) code.branch(labels.lookUp);
    else if (block <= this.block) this.set(Local.block, block).code.branch(labels.dispatch);
    else code.branch(labels.blocks[block]);
  }

  writeRegion(): void {
    const { code, sites } = this;
    const entry = local(Local.entry, ANY);
    this.set(Local.block, operate('&', entry, 0xffff));
    const [exit, dispatch, lookUp] = [Op.block, Op.loop, Op.block].map((opcode) => code.open(opcode));
    this.labels = { exit, dispatch, lookUp, blocks: sites.map(() => code.open(Op.block)).reverse() };
    code.op(Op.localGet, Local.block).branchByIndex(this.labels.blocks);
    sites.forEach((site, block) => {
      this.block = block;
      code.close();
      const trace = this.neighbours.traces.get(site);
      if (trace) this.writeAttempt(trace.trace, trace.place);
      this.writeBlockOrLoop(siteOf(site), code.bytes.length);
    });
    code.close();
    this.writeLookUp();
    code.close().close();
    this.writeExit();
  }

  /** Takes an entry and the fuel. */
  writeEntrance(): void {
    this.code.op(Op.localGet, 1).op(Op.localSet, Local.fuel);
    this.specializer.run(templates().load);
    this.handOn(0);
    this.callEntry();
  }

  /** Where the translation has got to, as `siteNumber` works it out. */
  private get site(): Value {
    const { specializer } = this;
    const pc = specializer.get('pc');
    const mode = operate(
      '|',
      operate('>>', specializer.get('bank'), 2),
      operate('>>', specializer.get('dptrSelect'), 1),
    );
    const isBanked = operate('>>', pc, 15);
    const bankStart = isBanked === 0 ? 0 : operate('*', specializer.load(1, 0, ARENA.codeBank), BANK_SIZE);
    const inBank = operate('&', operate('-', 0, isBanked), bankStart);
    return operate('+', operate('+', pc, inBank), operate('*', mode, SITES_PER_MODE));
  }

  /** If the fuel will not last, or the trace misses, it falls through to the block. */
  private writeAttempt({ steps, end, fuel }: Trace, place: number): void {
    const { code, specializer } = this;
    emitValue(code, operate('>=', local(Local.fuel, ANY), fuel.beforeLast + FUEL_PER_CYCLE)).open(Op.if);
    this.beginAt(siteOf(end));
    const carried = CARRIED.map((name) => specializer.get(name));
    const packed = specializer.hold(term(Op.call, carried, ANY, functionAt(place)));
    emitValue(code, operate('!==', packed, MISSED)).open(Op.if);
    for (const name of CARRIED) specializer.variables.set(name, unpack(packed, name));
    this.spent = { before: fuel.all, after: fuel.all };
    this.jump();
    code.close();
    const missed = operate('+', specializer.load(4, 0, ARENA.missed), steps.length);
    emitValue(code.constant(0), missed).access(Op.store32, ARENA.missed).close();
  }

  private writeBlockOrLoop(site: Site, start: number): void {
    const { specializer, guest, code } = this;
    this.jumpsToItself = false;
    this.beginAt(site);
    this.writeBlock(site);
    if (!this.jumpsToItself) return;
    const changing = [...specializer.loaded]
      .filter((address) => specializer.stored.has(address))
      .slice(0, MAX_LOOP_BYTES);
    code.rewind(start);
    this.beginAt(site);
    if (!guest.constants.isGuarded && !guest.constants.isCounting) {
      this.spend(skipDelay(specializer, site, guest, local(Local.fuel, ANY)));
    }
    const locals = new Map(changing.map((address) => [address, specializer.reserve(address)]));
    this.loop = { label: code.open(Op.loop), locals };
    this.writeBlock(site);
    code.close();
    this.loop = undefined;
  }

  private beginAt({ pc, codeBank, bank, dptrSelect }: Site): void {
    this.begin({ pc, bank, dptrSelect, wait: 0 });
    const { bytes } = this.specializer;
    bytes.set(ARENA.cells + DPS.cell, dptrSelect >> 1);
    if (pc >= BANK_SIZE) bytes.set(ARENA.codeBank, codeBank).set(ARENA.cells + FMAP.cell, codeBank);
  }

  private writeBlock(start: Site): void {
    const { specializer, guest, code } = this;
    this.spent = { before: 0, after: 0 };
    let setNeed: (fuel: number) => void = () => undefined;
    /** The most that reads of constants have taken from the fuel since it was looked at. */
    let mostWaited = 0;
    for (let site = start, count = 0; ; count++) {
      this.pc = site.pc;
      this.spent.before = this.spent.after;
      const word = guest.wordAt(site);
      if (word === undefined) return this.leave(Exit.handedOver);
      const form = formOf(word);
      const template = templates().instructions[word & DISPATCH_MASK];
      if (!template) return this.leave(Exit.stuck);
      if (count % INSTRUCTIONS_PER_LOOK === 0) {
        mostWaited = 0;
        setNeed = code.op(Op.localGet, Local.fuel).laterConstant();
        code.op(Op.lt).open(Op.if);
        this.leave(Exit.handedOver);
        code.close();
      }
      setNeed(this.spent.before + mostWaited + FUEL_PER_CYCLE);
      this.operandWait = operandWait(guest.cacheMode, site.pc, form.length);
      this.spent.after += fuelOf(form.cycles + waitOf(word));
      specializer.keepOnly(CARRIED);
      specializer.variables.set('word', word).set('fuel', operate('-', local(Local.fuel, ANY), this.spent.before));
      if (!specializer.run(template)) return;
      const next = this.site;
      const goesElsewhere = form.neverFallsThrough || isCall({ form });
      if (typeof next !== 'number' || goesElsewhere || this.neighbours.isEntry(next) || count === LONGEST_BLOCK)
        return this.jump();
      const wait = specializer.get('wait');
      if (typeof wait === 'number') this.spent.after += wait;
      else {
        this.spend(wait);
        mostWaited += MISS_CYCLES * FUEL_PER_CYCLE;
      }
      site = siteOf(next);
    }
  }

  private writeLookUp(): void {
    const { code, labels, specializer } = this;
    const [found, entry] = [local(Local.site, ANY), local(Local.entry, ANY)];
    this.set(Local.site, specializer.load(4, operate('<<', found, 2), ARENA.sites)).set(
      Local.block,
      operate('&', found, 0xffff),
    );
    emitValue(code, operate('===', operate('>>', operate('^', found, entry), 16), 0)).branch(labels.dispatch, Op.brIf);
    this.set(Local.exit, Exit.landed).set(Local.entry, found);
    emitValue(code, operate('>=', found, 0)).branch(labels.exit, Op.brIf);
    this.callEntry();
  }

  private callEntry(): void {
    for (const parameter of PARAMETERS) this.code.op(Op.localGet, parameter);
    emitValue(this.code, operate('&', operate('>>', local(Local.entry, ANY), 16), 0x7fff)).tailCall(PARAMETERS.length);
  }

  private writeExit(): void {
    const { code } = this;
    this.begin();
    this.specializer.run(templates().store);
    this.specializer.storeLate();
    code.constant(0).op(Op.localGet, Local.pc).access(Op.store32, ARENA.pc);
    code.constant(0).op(Op.localGet, Local.exit).access(Op.store32, ARENA.exit);
    code.op(Op.localGet, Local.fuel);
  }

  private begin(known: Record<string, number> = {}): void {
    const carried = CARRIED.map((name) => [name, local(Local[name], CARRIED_BITS[name])] as const);
    this.specializer.begin([...Object.entries({ ...this.guest.constants, ...known }), ...carried]);
  }

  /** Puts all where the next block expects it. One value may be in another's place, so all are read first. */
  private handOn(spent: Value, bytesInLocals: Iterable<readonly [number, number]> = []): void {
    const { code, specializer } = this;
    specializer.storeLate();
    const moves: [Value, number][] = CARRIED.map((name) => [specializer.get(name), Local[name]]);
    for (const [address, index] of bytesInLocals) moves.push([specializer.load(1, address, 0), index]);
    const needed = moves.filter(([value, index]) => !isLocal(value) || value.immediate !== index);
    for (const [value] of needed) emitValue(code, value);
    for (const [, index] of needed.reverse()) code.op(Op.localSet, index);
    this.spend(spent);
  }

  private spend(fuel: Value): void {
    if (fuel !== 0) this.set(Local.fuel, operate('-', local(Local.fuel, ANY), fuel));
  }

  private set(index: number, value: Value): this {
    emitValue(this.code, value).op(Op.localSet, index);
    return this;
  }
}

/** `sites` is sorted. Block n begins at the nth of them. */
export function translateRegion(guest: GuestCode, neighbours: Neighbours, sites: readonly number[]): WasmFunction {
  const writer = new RegionWriter(guest, neighbours, sites);
  writer.writeRegion();
  return { parameterCount: PARAMETERS.length, localCount: writer.specializer.localCount, code: writer.code };
}

/** The function by which JavaScript enters any region: it takes an entry and the fuel, and returns the fuel left. */
export function translateEntrance(guest: GuestCode, neighbours: Neighbours): WasmFunction {
  const writer = new RegionWriter(guest, neighbours, []);
  writer.writeEntrance();
  return { parameterCount: 2, localCount: writer.specializer.localCount, code: writer.code };
}
