// What a snapshot file holds. It goes by names and addresses, and not by the emulator's numbering or memory layout.

import * as v from 'valibot';
import { InputError } from '../../../protocol/common/input-error.js';
import { parse, type Path } from '../../../protocol/common/schema.js';
import { quote } from '../../../protocol/common/text.js';
import type { Unit } from '../../core/hardware.js';
import { registerAddress, registerCell, STACK_OVERFLOW_CELL } from '../../core/register.js';
import { isObject, overwriteState } from '../../core/state.js';
import type { Ticks } from '../../core/time.js';
import type { Chip } from '../../soc/chip.js';
import { type DeviceSpec, isBuiltIn } from '../devices.js';
import type { Node } from '../node.js';
import type { Simulation } from '../simulation.js';
import {
  identityOf,
  requireFit,
  restoring,
  saveAttachments,
  type SavedAttachments,
  saveSimulation,
  type SimulationIdentity,
} from './in-memory.js';
import { rangesOf, schemaLike } from './schema.js';

interface ChipDocument {
  readonly now: Ticks;
  readonly isSystemClockStopped: boolean;
  /** Every event by its name. Infinity is never. */
  readonly events: Record<string, { readonly due: Ticks; readonly timeLeft: Ticks }>;
  readonly memory: {
    readonly sram: Uint8Array;
    readonly informationPage: Uint8Array;
    readonly flash: Uint8Array;
    readonly isFlashBusy: boolean;
    readonly hasStackOverflowed: boolean;
  };
  /** The stored value of every register, by its address in hex. */
  readonly registers: Record<string, number>;
  /** The `state` of the other units. */
  readonly units: Record<string, object>;
  readonly devices: object[];
  /** The `state` of the checks that were on. One that is absent, or built otherwise, takes the past as sound. */
  readonly checks: Record<string, object>;
}

export interface SnapshotDocument {
  readonly identity: SimulationIdentity;
  readonly network: { readonly now: Ticks; readonly air: object } | undefined;
  readonly chips: ChipDocument[];
  readonly attachments: SavedAttachments[];
}

/** In a file, a device has only its place in the list. */
function unitsOf({ chip }: Node): { own: [string, Unit][]; devices: Unit[]; checks: [string, Unit][] } {
  const all = Object.entries(chip.units).filter(([, unit]) => unit !== chip.scheduler && unit !== chip.memory);
  const isDevice = ([name]: [string, Unit]): boolean => /^device\d+$/.test(name);
  const isCheck = ([, unit]: [string, Unit]): boolean => unit.assumeValidPast !== undefined;
  return {
    own: all.filter((entry) => !isDevice(entry) && !isCheck(entry)),
    devices: all.filter(isDevice).map(([, unit]) => unit),
    checks: all.filter(isCheck),
  };
}

const statesOf = (units: [string, Unit][]): Record<string, object> =>
  Object.fromEntries(units.map(([name, { state }]) => [name, state]));

function describeChip(node: Node): ChipDocument {
  const { scheduler, memory, registers } = node.chip;
  const { now, isSystemClockStopped, due, timeLeft } = scheduler.state;
  const { sram, informationPage, flash, cells } = memory;
  const { own, devices, checks } = unitsOf(node);
  const stored = registers.mounted.map(({ register: { cell } }) => [registerAddress(cell).toString(16), cells[cell]]);
  const flags = { isFlashBusy: memory.state.isFlashBusy, hasStackOverflowed: cells[STACK_OVERFLOW_CELL] !== 0 };
  return {
    ...{ now, isSystemClockStopped },
    events: Object.fromEntries(scheduler.names.map((name, id) => [name, { due: due[id], timeLeft: timeLeft[id] }])),
    memory: { sram, informationPage, flash, ...flags },
    registers: Object.fromEntries(stored) as Record<string, number>,
    units: statesOf(own),
    devices: devices.map(({ state }) => state),
    checks: statesOf(checks),
  };
}

/** It shares memory with the simulation, so use it before that runs again. */
export function describeSimulation(
  simulation: Simulation,
  attachments = saveAttachments(simulation),
): SnapshotDocument {
  const { network, nodes } = simulation;
  return {
    identity: identityOf(simulation),
    network: network?.saveAir(),
    chips: nodes.map(describeChip),
    attachments,
  };
}

function loadMemory({ memory }: Chip, saved: ChipDocument): void {
  memory.sram.set(saved.memory.sram);
  memory.informationPage.set(saved.memory.informationPage);
  memory.restoreFlash(0, saved.memory.flash);
  memory.state.isFlashBusy = saved.memory.isFlashBusy;
  memory.registers.forgetReads();
  memory.cells[STACK_OVERFLOW_CELL] = Number(saved.memory.hasStackOverflowed);
  for (const [address, value] of Object.entries(saved.registers))
    memory.cells[registerCell(parseInt(address, 16))] = value;
}

function loadChip(node: Node, saved: ChipDocument): void {
  const { chip } = node;
  const { now, isSystemClockStopped, events } = saved;
  const times = chip.scheduler.names.map((name) => events[name]);
  const [due, timeLeft] = [times.map((event) => event.due), times.map((event) => event.timeLeft)];
  overwriteState(chip.scheduler.state, { now, isSystemClockStopped, due, timeLeft });
  loadMemory(chip, saved);
  const { own, devices, checks } = unitsOf(node);
  for (const [name, { state }] of own) overwriteState(state, saved.units[name]);
  devices.forEach(({ state }, index) => overwriteState(state, saved.devices[index]));
  const informed = checks.filter(([name, { state }]) => v.is(schemaLike(state), saved.checks[name]));
  for (const [name, { state }] of informed) overwriteState(state, saved.checks[name]);
  for (const unit of Object.values(chip.units)) {
    if (!informed.some(([, each]) => each === unit)) unit.assumeValidPast?.();
    unit.refresh?.();
  }
}

/** The state of a user's own device may have any shape. */
function hardwareOf({ network, chips }: SnapshotDocument, nodes: readonly Node[]): object {
  const known = (state: object, spec: DeviceSpec | undefined): object =>
    spec?.kind === 'device' && !isBuiltIn(spec) ? { ...state, own: isObject((state as { own?: unknown }).own) } : state;
  const devicesOf = ({ devices }: ChipDocument, node: Node | undefined): object[] =>
    devices.map((state, index) => known(state, node?.devices[index]));
  return { network, chips: chips.map((chip, at) => ({ ...chip, devices: devicesOf(chip, nodes[at]), checks: {} })) };
}

const damage = (cause: string, path: Path): InputError =>
  new InputError(`the snapshot is damaged at ${quote(path.join('.'), 80)}: ${cause}`);

/** A document that is refused leaves the simulation as it was. */
export function loadSimulation(simulation: Simulation, saved: SnapshotDocument): void {
  const undo = saveSimulation(simulation);
  try {
    requireFit(saved.identity, simulation);
    const [model, given] = [describeSimulation(simulation), saved].map((each) => hardwareOf(each, simulation.nodes));
    parse(schemaLike(model), given, damage);
    parse(rangesOf(saved), saved, damage);
    restoring(simulation, saved.attachments, () => {
      if (saved.network) simulation.network?.restoreAir(saved.network);
      simulation.nodes.forEach((node, index) => loadChip(node, saved.chips[index]));
    });
  } catch (error) {
    undo(simulation);
    throw error instanceof InputError ? error : new InputError('the snapshot is damaged', { cause: error });
  }
}
