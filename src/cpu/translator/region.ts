// Translates some sites into one WebAssembly function. Each begins a block, which runs on past branches that are not
// taken. Blocks lie in the order of their sites: a jump forwards is direct, one backwards goes through the function's
// switch, and any other looks its site up in the arena.

import { Code, Op, type WasmFunction } from '../../../protocol/wasm.js';
import { ARENA, NO_BANK, SITES_PER_MODE } from '../../chip/arena.js';
import { BANK_SIZE } from '../../chip/banks.js';
import { FMAP } from '../../chip/memory.js';
import { DPS } from '../core-registers.js';
import { FUEL_PER_CYCLE } from '../core.js';
import { type Instruction, isCall, isJump, isReturn } from '../decode.js';
import { TEMPLATES_JSON } from '../generated/templates.js';
import { DISPATCH_MASK, packInstruction } from '../instruction-word.js';
import { Exit, type Site, siteOf } from '../sites.js';
import { Specializer, type Surroundings } from './specializer.js';
import type { Templates } from './template.js';
import { ANY, emitValue, local, operate, type Value } from './values.js';

/** An entry has its top bit set, then its function's place in the chip's table, then 16 bits for its block. */
export const entryOf = (place: number, block: number): number => (1 << 31) | (place << 16) | block;

const Local = { entry: 0, a: 1, carry: 2, carries: 3, fuel: 4, block: 5, pc: 6, site: 7, exit: 8 } as const;
const PARAMETERS = [Local.entry, Local.a, Local.carry, Local.carries, Local.fuel];
const FIRST_FREE_LOCAL = Object.keys(Local).length;
const CARRIED = ['a', 'carry', 'carries'] as const;
const CARRIED_BITS = { a: 0xff, carry: 1, carries: ANY };
/** The fuel is looked at this often. What is left when it will not last is for the interpreter. */
const INSTRUCTIONS_PER_LOOK = 32;
const LONGEST_BLOCK = 400;

let parsed: Templates | undefined;
const templates = (): Templates => (parsed ??= JSON.parse(TEMPLATES_JSON) as Templates);

/** The firmware and the chip, as far as a translation depends on them. */
export interface Source {
  /** The templates' variables that are the same throughout. */
  readonly constants: Readonly<Record<string, number>>;
  constantAt(address: number): number | undefined;
  /** Undefined for one that must be left to the interpreter. */
  instructionAt(site: Site): Instruction | undefined;
  /** Whether the site begins a block, here or elsewhere. */
  isEntry(site: number): boolean;
}

class RegionWriter implements Surroundings {
  readonly code = new Code();
  readonly specializer = new Specializer(this.code, FIRST_FREE_LOCAL, this);
  private labels = { exit: 0, dispatch: 0, lookUp: 0, blocks: [] as number[], again: 0 };
  private block = 0;
  /** The instruction that is being translated, and the fuel that its block has used before it and with it. */
  private pc = 0;
  private spent = { before: 0, after: 0 };

  constructor(
    private readonly source: Source,
    private readonly sites: readonly number[],
  ) {}

  constantAt(address: number): number | undefined {
    return this.source.constantAt(address);
  }

  leave(reason: number = Exit.stuck): void {
    this.handOn(this.spent.before);
    this.set(Local.pc, this.pc).set(Local.exit, reason).code.branch(this.labels.exit);
  }

  jump(): void {
    const { code, labels } = this;
    const [pc, site] = [this.specializer.get('pc'), this.site];
    const block = typeof site === 'number' ? this.sites.indexOf(site) : -1;
    if (block < 0) this.set(Local.pc, pc).set(Local.site, site);
    this.handOn(this.spent.after);
    if (block < 0) code.branch(labels.lookUp);
    else if (block < this.block) this.set(Local.block, block).code.branch(labels.dispatch);
    else code.branch(block === this.block ? labels.again : labels.blocks[block]);
  }

  writeRegion(): void {
    const { code, sites } = this;
    const entry = local(Local.entry, ANY);
    this.set(Local.block, operate('&', entry, 0xffff));
    const [exit, dispatch, lookUp] = [Op.block, Op.loop, Op.block].map((opcode) => code.open(opcode));
    this.labels = { exit, dispatch, lookUp, blocks: sites.map(() => code.open(Op.block)).reverse(), again: 0 };
    code.op(Op.localGet, Local.block).branchByIndex(this.labels.blocks);
    sites.forEach((site, block) => {
      this.block = block;
      this.labels.again = code.close().open(Op.loop);
      this.writeBlock(siteOf(site));
      code.close();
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

  private writeBlock(start: Site): void {
    const { specializer, source, code } = this;
    this.begin();
    for (const name of ['pc', 'bank', 'dptrSelect'] as const) specializer.variables.set(name, start[name]);
    specializer.bytes.set(ARENA.cells + DPS.cell, start.dptrSelect >> 1);
    if (start.pc >= BANK_SIZE)
      specializer.bytes.set(ARENA.codeBank, start.codeBank).set(ARENA.cells + FMAP.cell, start.codeBank);
    this.spent = { before: 0, after: 0 };
    let setNeed: (fuel: number) => void = () => undefined;
    for (let site = start, count = 0; ; count++) {
      this.pc = site.pc;
      this.spent.before = this.spent.after;
      const instruction = site.codeBank === NO_BANK ? undefined : source.instructionAt(site);
      if (!instruction) return this.leave(Exit.handedOver);
      const word = packInstruction(instruction);
      const template = templates().instructions[word & DISPATCH_MASK];
      if (!template) return this.leave();
      if (count % INSTRUCTIONS_PER_LOOK === 0) {
        setNeed = code.op(Op.localGet, Local.fuel).laterConstant();
        code.op(Op.lt).open(Op.if);
        this.leave(Exit.handedOver);
        code.close();
      }
      setNeed(this.spent.before + FUEL_PER_CYCLE);
      this.spent.after += instruction.form.cycles * FUEL_PER_CYCLE - 1;
      specializer.keepOnly(CARRIED);
      specializer.variables.set('word', word);
      if (!specializer.run(template)) return;
      const next = this.site;
      const goesElsewhere = isJump(instruction) || isCall(instruction) || isReturn(instruction);
      if (typeof next !== 'number' || goesElsewhere || source.isEntry(next) || count === LONGEST_BLOCK)
        return this.jump();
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
    code.constant(0).op(Op.localGet, Local.pc).access(Op.store32, ARENA.pc);
    code.constant(0).op(Op.localGet, Local.exit).access(Op.store32, ARENA.exit);
    code.op(Op.localGet, Local.fuel);
  }

  /** Nothing is known where control may come from anywhere. */
  private begin(): void {
    const { specializer } = this;
    specializer.bytes.clear();
    specializer.variables = new Map<string, Value>(Object.entries(this.source.constants));
    for (const name of CARRIED) specializer.variables.set(name, local(Local[name], CARRIED_BITS[name]));
  }

  /** Puts the variables where every block expects them. One may be in another's place, so all are read first. */
  private handOn(spent: number): void {
    const { code, specializer } = this;
    const moved = CARRIED.filter((name) => {
      const value = specializer.get(name);
      return typeof value === 'number' || value.immediate !== Local[name];
    });
    for (const name of moved) emitValue(code, specializer.get(name));
    for (const name of moved.reverse()) code.op(Op.localSet, Local[name]);
    if (spent !== 0) this.set(Local.fuel, operate('-', local(Local.fuel, ANY), spent));
  }

  private set(index: number, value: Value): this {
    emitValue(this.code, value).op(Op.localSet, index);
    return this;
  }
}

/** `sites` is sorted. Block n begins at the nth of them. */
export function translateRegion(source: Source, sites: readonly number[]): WasmFunction {
  const writer = new RegionWriter(source, sites);
  writer.writeRegion();
  return { parameterCount: PARAMETERS.length, localCount: writer.specializer.localCount, code: writer.code };
}

/** The function by which JavaScript enters any region: it takes an entry and the fuel, and returns the fuel left. */
export function translateEntrance(source: Source): WasmFunction {
  const writer = new RegionWriter(source, []);
  writer.writeEntrance();
  return { parameterCount: 2, localCount: writer.specializer.localCount, code: writer.code };
}
