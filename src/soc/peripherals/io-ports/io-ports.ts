// The three I/O ports, with their pulls, edge interrupts and peripheral functions: SWRU191F chapter 7.

import type { Hardware, Support, Unit } from '../../../core/hardware.js';
import { type Level, levelOf, type Pin, PINS, type Wire } from '../../../core/pins.js';
import type { Interrupts } from '../../interrupts.js';
import type { Dma } from '../dma/dma.js';
import { locate, type PinSignal } from './mapping.js';
import { adviseOnInput, adviseOnOutput } from './pin-advice.js';
import { APCFG, P2DIR, PERCFG, PICTL, PORTS } from './registers.js';
import { type Override, ownerOf, type PinConnection, type PinRoute, RouteCache } from './routing.js';

export const SUPPORT: Support = {
  peripheral: 'ports',
  chapter: '7',
  modelled: 'Pulls, latches, edge interrupts and DMA triggers; both locations of each peripheral, and priorities',
  notModelled: 'Drive strength: the board drives a pin as if through a resistor, so an output wins',
};

/** What a peripheral has of the pin that one of its signals is on. */
export interface PeripheralPin {
  /** Where PERCFG puts it now. */
  readonly pin: Pin;
  readonly level: Level;
  /**
   * Something would notice each edge of this output. While nothing would, the peripheral need not schedule its edges
   * or call `update`: a read of the port asks it for the level.
   */
  readonly isWatched: boolean;
  /** PxSEL and the priorities give the pin to this signal. */
  readonly hasPin: boolean;
  /** For a UART's output that lacks its pin: why, and what to set. */
  adviseOnOutput(): string;
  /** For a UART's input: the same if the chip itself drives the pin, so that nothing outside can. */
  adviseOnInput(): string | undefined;
  /** Call when `output` or `isPresent` has changed. */
  update(): void;
  /** Turns `onInput` on or off. An input needs no PxSEL bit and no priority (§7.6). A reset turns it off. */
  listen(isListening: boolean): void;
}

const COMPARATOR_PIN = 1 << 5;
const overlay = (under: number, pins: number, levels: number): number => (under & ~pins) | (levels & pins);

export class IoPorts implements Unit {
  /** The arrays have a byte per port. */
  readonly state = {
    /** As last worked out. An output that is not watched may have moved since. */
    levels: [0, 0, 0],
    /** What the edge detectors last saw. */
    detected: [0, 0, 0],
    /** The pins whose next edge would have some effect. */
    watched: [0, 0, 0],
    /** The pins that the board drives, and to what. */
    driven: [0, 0, 0],
    drivenHigh: [0, 0, 0],
    /** The same for a UART's host, which beats only a pull. */
    weak: [0, 0, 0],
    weakHigh: [0, 0, 0],
    /** The same for the board's resistors, which beat only the chip's own. */
    pulled: [0, 0, 0],
    pulledHigh: [0, 0, 0],
    listening: [] as PinSignal[],
    /** The level that replaces P0.5 at its edge detector, or -1. */
    comparator: -1,
  };
  /** Told of the flags in a PxIFG that an edge has just taken from 0 to 1. */
  readonly flagListeners: ((port: number, flags: number) => void)[] = [];
  /** Told of a write to P0DIR or P1DIR, which need not change any level. */
  readonly directionListeners: (() => void)[] = [];
  /**
   * Told of the pins whose output or pull the chip has changed, which need not change their levels. For a pin that is not
   * watched that may be amid a burst, when only the time and the PC are up to date.
   */
  readonly driveListeners: ((port: number, pins: number) => void)[] = [];

  private readonly connections = new Map<PinSignal, PinConnection>();
  private readonly overrides: Override[] = [];
  private watchers: readonly { readonly pin: Pin; readonly listener: (level: Level) => void }[] = [];
  private readonly routeCache: RouteCache;
  private routes: readonly (readonly PinRoute[])[] = [[], [], []];
  private inputs: readonly { readonly pin: Pin; readonly signal: PinSignal }[] = [];
  /** By port: the pins that have a watcher or a listening peripheral. */
  private readonly heard = [0, 0, 0];
  /** By port, as last worked out, and as last told: a byte each of outputs, of pulls, and of which of those are high. */
  private readonly drives = [0, 0, 0];
  private readonly toldDrives = [0, 0, 0];
  private readonly lows = [0, 0, 0];
  /** By port: the pins that show the latch. */
  private readonly latchOutputs = [0, 0, 0];
  private detectsEdges = true;

  constructor(
    private readonly hardware: Hardware,
    private readonly interrupts: Interrupts,
    private readonly dma: Dma,
  ) {
    const { registers } = hardware;
    this.routeCache = new RouteCache(registers, this.connections, this.overrides);
    const reroute = { afterWrite: (): void => this.reroute() };
    PORTS.forEach((port, index) => {
      const afterWrite = (): void => this.update(index);
      registers.mount('ports', port.latch, {
        afterWrite: (written, previous) => this.writeLatch(index, written ^ previous),
        peek: () => this.resolveLevels(index),
        hasLatch: true,
        // A peripheral's output moves with no event while nothing watches it.
        steadyUntil: (mask) => (this.routes[index].some((route) => route.mask & mask) ? 0 : Infinity),
      });
      registers.mount('ports', port.flags, { afterWrite });
      registers.mount('ports', port.mask, { afterWrite });
      const turn = (): void => {
        this.update(index);
        for (const listener of this.directionListeners) listener();
      };
      registers.mount('ports', port.direction, port.direction === P2DIR ? reroute : { afterWrite: turn });
      registers.mount('ports', port.inputMode, { afterWrite: () => PORTS.forEach((_, each) => this.update(each)) });
      registers.mount('ports', port.select, reroute);
    });
    registers.mount('ports', APCFG, reroute);
    registers.mount('ports', PERCFG, reroute);
    registers.mount('ports', PICTL);
  }

  /** The board goes on driving its pins through a reset, whose own edges set no flag. */
  reset(): void {
    Object.assign(this.state, { listening: [], comparator: -1, watched: [0, 0, 0], weak: [0, 0, 0] });
    this.findRoutes();
    PORTS.forEach((_, index) => this.update(index, true));
  }

  refresh(): void {
    this.findRoutes();
    PORTS.forEach((_, index) => (this.resolveLevels(index), (this.toldDrives[index] = this.drives[index])));
    PORTS.forEach((_, index) => this.watchedPins(index) === this.state.watched[index] || this.update(index));
    PORTS.forEach((_, index) => this.findUnheard(index));
  }

  level({ port, bit }: Pin): Level {
    return levelOf(this.resolveLevels(port) & (1 << bit));
  }

  /** Drives a pin from outside, or with `undefined` lets go of it. */
  drive(pin: Pin, level: Level | undefined): void {
    this.setDrive(this.state.driven, this.state.drivenHigh, pin, level);
  }

  /** As through a resistor: the board and the chip's outputs win. A reset lets go. */
  driveWeakly(pin: Pin, level: Level | undefined): void {
    this.setDrive(this.state.weak, this.state.weakHigh, pin, level);
  }

  pull(pin: Pin, level: Level | undefined): void {
    const { pulled, pulledHigh } = this.state;
    const present = pulled[pin.port] & (1 << pin.bit) ? levelOf(pulledHigh[pin.port] & (1 << pin.bit)) : undefined;
    if (level !== present) this.setDrive(pulled, pulledHigh, pin, level);
  }

  /** For what the board has had since before power-on. */
  withoutEdges<Result>(action: () => Result): Result {
    this.detectsEdges = false;
    try {
      return action();
    } finally {
      this.detectsEdges = true;
    }
  }

  /** What the chip drives on a pin that is watched. */
  outputOf({ port, bit }: Pin): Level | undefined {
    const drives = this.drives[port] >> bit;
    return drives & 1 ? levelOf(drives & 0x10000) : undefined;
  }

  pullOf({ port, bit }: Pin): Level | undefined {
    const drives = this.drives[port] >> bit;
    return drives & 0x100 ? levelOf(drives & 0x10000) : undefined;
  }

  /** The pins that the latch drives low. */
  generalPurposeLows(port: number): number {
    return this.lows[port];
  }

  isDriven(pin: Pin): boolean {
    return this.isDrivenByBoard(pin) || this.outputOf(pin) !== undefined;
  }

  isDrivenByBoard({ port, bit }: Pin): boolean {
    return (this.state.driven[port] & (1 << bit)) !== 0;
  }

  isGeneralPurposeOutput(pin: Pin): boolean {
    const isOutput = (this.hardware.registers.getByte(PORTS[pin.port].direction) & (1 << pin.bit)) !== 0;
    return isOutput && !this.routeOf(pin);
  }

  /** For the board. Returns a function that ends the watch. */
  watch(pin: Pin, listener: (level: Level) => void): () => void {
    const watcher = { pin, listener };
    const change = (watchers: typeof this.watchers): void => {
      this.update(pin.port);
      this.watchers = watchers;
      this.findHeard();
      this.update(pin.port);
    };
    change([...this.watchers, watcher]);
    return () => change(this.watchers.filter((each) => each !== watcher));
  }

  get wires(): Wire[] {
    return PINS.map((pin) => ({
      name: `P${pin.port}_${pin.bit}`,
      level: () => this.level(pin),
      watch: (listener) => this.watch(pin, listener),
    }));
  }

  /** For a peripheral, as the chip is built. */
  connect(signal: PinSignal, connection: PinConnection): PeripheralPin {
    this.connections.set(signal, connection);
    const { registers } = this.hardware;
    const pin = (): Pin => locate(signal, registers);
    const level = (): Level => this.level(pin());
    const isWatched = (): boolean => this.isWatching(connection, pin());
    const hasPin = (): boolean => this.ownerAt(pin()) === connection;
    const isOutput = (): boolean => this.isGeneralPurposeOutput(pin()) || this.ownerAt(pin())?.output?.() !== undefined;
    return {
      get pin() {
        return pin();
      },
      get level() {
        return level();
      },
      get isWatched() {
        return isWatched();
      },
      get hasPin() {
        return hasPin();
      },
      adviseOnOutput: () => adviseOnOutput(signal, this.routeOf(pin()), registers),
      adviseOnInput: () => (isOutput() ? adviseOnInput(signal, this.routeOf(pin()), registers) : undefined),
      update: () => this.updateOutput(connection, pin().port),
      listen: (isListening) => this.setListening(signal, isListening),
    };
  }

  /** Of two overrides of one pin, the one added first has it. Call `reroute` whenever its `pin()` changes. */
  addOverride(override: Override): void {
    this.overrides.push(override);
  }

  isWatching(connection: PinConnection, pin: Pin): boolean {
    return (this.state.watched[pin.port] & (1 << pin.bit)) !== 0 && this.ownerAt(pin) === connection;
  }

  /** While the comparator is on, its output takes the place of P0.5 at the edge detector (§19.1). */
  setComparatorOutput(level: Level | undefined): void {
    this.state.comparator = level ?? -1;
    this.update(0);
  }

  reroute(): void {
    // A pin that an output now leaves floating must hold that output's present level.
    PORTS.forEach((_, index) => this.update(index));
    this.findRoutes();
    PORTS.forEach((_, index) => this.update(index));
    for (const connection of [...this.connections.values(), ...this.overrides]) connection.onWatchChange?.();
  }

  /** Works out a port's levels, and passes on what has changed. */
  update(index: number, isQuiet = false): void {
    const { state } = this;
    const levels = this.resolveLevels(index);
    const changed = state.levels[index] ^ levels;
    const wasWatched = state.watched[index];
    state.levels[index] = levels;
    this.detectEdges(index, this.detectsEdges ? wasWatched : 0);
    const watchChanges = wasWatched ^ (state.watched[index] = this.watchedPins(index));
    this.findUnheard(index);
    if (changed & this.heard[index]) this.tell(index, isQuiet ? changed : changed & wasWatched);
    if (watchChanges !== 0 && !isQuiet) this.tellOfWatch(index, watchChanges);
    const moved = this.drives[index] ^ this.toldDrives[index];
    if (moved === 0) return;
    this.toldDrives[index] = this.drives[index];
    for (const listener of this.driveListeners) listener(index, (moved | (moved >> 8) | (moved >> 16)) & 0xff);
  }

  /** Firmware may toggle a pin that has nothing on it a hundred thousand times a second. That needs little of `update`. */
  private writeLatch(index: number, changed: number): void {
    const { state } = this;
    if (changed & ~this.hardware.registers.unheardBits[PORTS[index].latch.cell]) return this.update(index);
    const pins = changed & this.latchOutputs[index];
    if (pins === 0) return;
    state.levels[index] ^= pins;
    state.detected[index] ^= pins & ~this.comparatorPins(index);
    this.lows[index] ^= pins;
    this.drives[index] ^= pins << 16;
    this.toldDrives[index] ^= pins << 16;
    for (const listener of this.driveListeners) listener(index, pins);
  }

  private findUnheard(index: number): void {
    const heard = this.state.watched[index] & this.latchOutputs[index];
    this.hardware.registers.unheardBits[PORTS[index].latch.cell] = ~heard;
  }

  private comparatorPins(index: number): number {
    return index === 0 && this.state.comparator >= 0 ? COMPARATOR_PIN : 0;
  }

  private routeOf({ port, bit }: Pin): PinRoute | undefined {
    return this.routes[port].find(({ mask }) => mask === 1 << bit);
  }

  private ownerAt(pin: Pin): PinConnection | undefined {
    const route = this.routeOf(pin);
    return route && ownerOf(route);
  }

  private setDrive(driven: number[], high: number[], { port, bit }: Pin, level: Level | undefined): void {
    driven[port] = overlay(driven[port], 1 << bit, level === undefined ? 0 : 0xff);
    high[port] = overlay(high[port], 1 << bit, level === 1 ? 0xff : 0);
    this.update(port);
  }

  /** A peripheral that comes or goes may also give the pin to another, or take it. */
  private updateOutput(connection: PinConnection, port: number): void {
    this.update(port);
    if (!connection.isPresent) return;
    for (const { contenders } of this.routes[port]) {
      if (contenders.includes(connection))
        for (const other of contenders) if (other !== connection) other.onWatchChange?.();
    }
  }

  private setListening(signal: PinSignal, isListening: boolean): void {
    const { listening } = this.state;
    if (listening.includes(signal) === isListening) return;
    this.state.listening = isListening ? [...listening, signal] : listening.filter((each) => each !== signal);
    this.findHeard();
    this.update(locate(signal, this.hardware.registers).port);
  }

  private findRoutes(): void {
    this.routes = this.routeCache.present;
    this.findHeard();
  }

  private findHeard(): void {
    this.inputs = this.state.listening.map((signal) => ({ signal, pin: locate(signal, this.hardware.registers) }));
    this.heard.fill(0);
    for (const { pin } of [...this.inputs, ...this.watchers]) this.heard[pin.port] |= 1 << pin.bit;
  }

  private watchedPins(index: number): number {
    const { registers } = this.hardware;
    const { flags, mask, pins } = PORTS[index];
    return (~registers.getByte(flags) | registers.getByte(mask) | this.heard[index]) & pins;
  }

  /** The chosen edge sets its flag even when masked, and on outputs too (§7.4). */
  private detectEdges(index: number, watched: number): void {
    const { state } = this;
    const { registers } = this.hardware;
    const { flags, mask, fallingEdge, interrupt, dmaTrigger } = PORTS[index];
    const inputs = overlay(state.levels[index], this.comparatorPins(index), state.comparator * 0xff);
    const falling = registers.get(fallingEdge[0]) * 0x0f + registers.get(fallingEdge[1]) * 0xf0;
    const edges = (state.detected[index] ^ inputs) & (inputs ^ falling) & watched;
    const newFlags = edges & ~registers.getByte(flags);
    state.detected[index] = inputs;
    registers.setByte(flags, registers.getByte(flags) | edges);
    this.interrupts.hold(interrupt, (registers.getByte(flags) & registers.getByte(mask)) !== 0);
    if (dmaTrigger !== undefined && edges & registers.getByte(mask)) this.dma.trigger(dmaTrigger);
    if (newFlags !== 0) for (const listener of this.flagListeners) listener(index, newFlags);
  }

  private tell(port: number, changed: number): void {
    const { levels } = this.state;
    for (const { pin, listener } of this.watchers) {
      if (pin.port === port && changed & (1 << pin.bit)) listener(levelOf(levels[port] & (1 << pin.bit)));
    }
    for (const { pin, signal } of this.inputs) {
      if (pin.port === port && changed & (1 << pin.bit))
        this.connections.get(signal)?.onInput?.(levelOf(levels[port] & (1 << pin.bit)));
    }
  }

  private tellOfWatch(port: number, pins: number): void {
    for (const route of this.routes[port]) if (route.mask & pins) ownerOf(route)?.onWatchChange?.();
  }

  /** An output beats the board, and the board beats a pull. The manual is silent on a floating pin: ours holds. */
  private resolveLevels(index: number): number {
    const { registers } = this.hardware;
    const port = PORTS[index];
    let generalPurpose = port.pins;
    let peripheralOutputs = 0;
    let peripheralLevels = 0;
    for (const route of this.routes[index]) {
      const level = ownerOf(route)?.output?.();
      generalPurpose &= ~route.mask;
      if (level !== undefined) peripheralOutputs |= route.mask;
      if (level === 1) peripheralLevels |= route.mask;
    }
    const { state } = this;
    const latch = registers.getByte(port.latch);
    const latchOutputs = registers.getByte(port.direction) & generalPurpose;
    const outputs = latchOutputs | peripheralOutputs;
    const pulled = port.pinsWithPull & generalPurpose & ~registers.getByte(port.inputMode) & ~outputs;
    const own = (latch & latchOutputs) | peripheralLevels | (registers.get(port.pullDown) ? 0 : pulled);
    this.drives[index] = outputs | (pulled << 8) | (own << 16);
    this.lows[index] = latchOutputs & ~latch;
    this.latchOutputs[index] = latchOutputs;
    const withPulls = overlay(overlay(state.levels[index], pulled, own), state.pulled[index], state.pulledHigh[index]);
    const withHost = overlay(withPulls, state.weak[index], state.weakHigh[index]);
    return overlay(overlay(withHost, state.driven[index], state.drivenHigh[index]), outputs, own);
  }
}
