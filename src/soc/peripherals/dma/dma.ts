// The DMA controller: SWRU191F chapter 8.

import type { Clocks } from '../../../core/clocks.js';
import type { Hardware, Support, Unit } from '../../../core/hardware.js';
import type { Location, Memory } from '../../../core/memory.js';
import { bit, bits, byteRegister, register } from '../../../core/register.js';
import type { EventId } from '../../../core/scheduler.js';
import type { BusMaster } from '../../../cpu/arbiter.js';
import { Interrupt, type Interrupts } from '../../interrupts.js';
import {
  type Descriptor,
  DESCRIPTOR_SIZE,
  DmaTrigger,
  MODE_BYTE,
  parseDescriptor,
  Priority,
  rankOf,
  transferCount,
  triggerOf,
  undefinedSetting,
} from './descriptor.js';

export const SUPPORT: Support = {
  peripheral: 'dma',
  chapter: '8',
  modelled: 'Five channels, with every mode, length, increment, priority and trigger, and contention with the CPU',
  notModelled: 'Contention clock by clock: it is settled for a whole instruction and a whole transfer',
};

const DMAIRQ = register('DMAIRQ', 0xd1, 0x00, { DMAIF: bits(4, 0, 'R/W0') });
const DMA1CFGL = byteRegister('DMA1CFGL', 0xd2, 0x00);
const DMA1CFGH = byteRegister('DMA1CFGH', 0xd3, 0x00);
const DMA0CFGL = byteRegister('DMA0CFGL', 0xd4, 0x00);
const DMA0CFGH = byteRegister('DMA0CFGH', 0xd5, 0x00);
const DMAARM = register('DMAARM', 0xd6, 0x00, {
  ABORT: bit(7, 'R0/W'),
  reserved: bits(6, 5),
  DMAARM: bits(4, 0, 'R/W1'),
});
const DMAREQ = register('DMAREQ', 0xd7, 0x00, { DMAREQ: bits(4, 0, 'R/W1') });

/** In the order in which channels that are armed together become ready (§8.1). */
const CHANNELS = [1, 2, 3, 4, 0];
const CLOCKS_TO_ARM = 9;
/** The manual gives no time for a transfer. Ours takes a clock to read each byte and one to write it. */
const CLOCKS_PER_BYTE = 2;
const NO_CHANNEL = -1;

interface Channel {
  descriptor: Descriptor;
  isLoaded: boolean;
  /** Triggers that no transfer has taken yet. */
  triggers: number;
  /** Transfers made, and to make in all. */
  done: number;
  count: number;
}

function unusedChannel(): Channel {
  const descriptor = parseDescriptor(new Array<number>(DESCRIPTOR_SIZE).fill(0));
  return { descriptor, isLoaded: false, triggers: 0, done: 0, count: 0 };
}

function nextAddresses({ descriptor, done }: Channel): { source: number; destination: number } {
  return {
    source: descriptor.source + done * descriptor.sourceStep,
    destination: descriptor.destination + done * descriptor.destinationStep,
  };
}

export class Dma implements Unit, BusMaster {
  readonly state = {
    channels: CHANNELS.map(unusedChannel),
    /** The channel whose transfer is under way, and the one that had the last. */
    granted: NO_CHANNEL,
    lastGranted: 0,
    /** The transfer under way has lost a conflict with the CPU. */
    hasGivenWay: false,
    loadsEndAt: 0,
    isPaused: false,
  };
  /** Told when `isArmedFor` may have become true of some trigger. */
  readonly armListeners: (() => void)[] = [];
  /** The accesses on the bus just now are its own. */
  isAccessing = false;
  /** Told before each byte is copied, with both addresses in XDATA. */
  onCopy: ((source: number, destination: number) => void) | undefined;
  /** Told before each byte that a channel reads or writes, those of its descriptor too. */
  readonly accessListeners = new Set<(channel: number, location: Location, access: 'read' | 'write') => void>();
  private readonly loaded: readonly EventId[];
  private readonly transferEnd: EventId;

  constructor(
    private readonly hardware: Hardware,
    private readonly memory: Memory,
    private readonly clocks: Clocks,
    private readonly interrupts: Interrupts,
  ) {
    const { registers, scheduler } = hardware;
    for (const pointer of [DMA0CFGL, DMA0CFGH, DMA1CFGL, DMA1CFGH]) registers.mount('dma', pointer);
    registers.mount('dma', DMAARM, { afterWrite: (written, previous) => this.armOrAbort(written, previous) });
    registers.mount('dma', DMAREQ, { afterWrite: (written) => this.request(written) });
    registers.mount('dma', DMAIRQ, { afterWrite: (written, previous) => this.acknowledge(previous & ~written) });
    this.loaded = CHANNELS.map((_, number) =>
      scheduler.define('dma.loaded', () => this.loadDescriptor(number), 'system clock'),
    );
    this.transferEnd = scheduler.define('dma.transferEnd', () => this.transfer(), 'system clock');
  }

  reset(): void {
    for (const channel of this.state.channels) Object.assign(channel, unusedChannel());
    Object.assign(this.state, {
      granted: NO_CHANNEL,
      lastGranted: 0,
      hasGivenWay: false,
      loadsEndAt: 0,
      isPaused: false,
    });
  }

  get isTransferring(): boolean {
    return this.state.granted !== NO_CHANNEL;
  }

  get memoriesInUse(): number {
    const { memory, state } = this;
    const { source, destination } = nextAddresses(state.channels[state.granted]);
    const memoryAt = (address: number): number => memory.physicalMemoryAt(memory.locateXdata(address & 0xffff));
    return memoryAt(source) | memoryAt(destination);
  }

  /** High priority always wins against the CPU, assured priority at the second try, and low priority never (§8.2.8). */
  get prevails(): boolean {
    const { channels, granted, hasGivenWay } = this.state;
    const rank = rankOf(channels[granted].descriptor);
    return rank === Priority.high || (rank === Priority.assured && hasGivenWay);
  }

  /** It tries again a clock later. */
  giveWay(): void {
    const { scheduler } = this.hardware;
    this.state.hasGivenWay = true;
    scheduler.schedule(
      this.transferEnd,
      scheduler.now + scheduler.timeUntil(this.transferEnd) + this.clocks.cyclePeriod,
    );
  }

  /** A channel that is being armed still listens to the trigger of its last descriptor (§8.1). */
  trigger(source: number, pulses = 1): void {
    const armed = this.hardware.registers.get(DMAARM.DMAARM);
    if (armed === 0) return;
    for (const number of CHANNELS) if (armed & (1 << number)) this.triggerChannel(number, source, pulses);
    this.arbitrate();
  }

  get isArmed(): boolean {
    return this.hardware.registers.get(DMAARM.DMAARM) !== 0;
  }

  /** A timer need not schedule the triggers that no channel would take. */
  isArmedFor(source: number): boolean {
    const armed = this.hardware.registers.get(DMAARM.DMAARM);
    if (armed === 0) return false;
    return this.state.channels.some(({ descriptor }, number) => {
      return armed & (1 << number) && (descriptor.trigger === source || this.isArmingFor(number, source));
    });
  }

  /** The debug interface's DMA_PAUSE. Triggers wait meanwhile. */
  setPaused(isPaused: boolean): void {
    this.state.isPaused = isPaused;
    this.arbitrate();
  }

  private triggerChannel(number: number, source: number, pulses: number): void {
    const channel = this.state.channels[number];
    if (channel.descriptor.trigger === source) channel.triggers += pulses;
    else if (this.isArmingFor(number, source)) {
      this.hardware.warn(
        `DMA channel ${number} lost a trigger that came before it was ready: arming takes ${CLOCKS_TO_ARM} clocks for each channel`,
      );
    }
  }

  /** For a channel whose DMAARM bit is set. */
  private isArmingFor(number: number, source: number): boolean {
    const { memory } = this;
    if (this.state.channels[number].isLoaded) return false;
    return triggerOf(memory.peek(memory.locateXdata((this.descriptorAddress(number) + MODE_BYTE) & 0xffff))) === source;
  }

  private armOrAbort(written: number, previous: number): void {
    const named = CHANNELS.filter((number) => written & (1 << number));
    if (written & DMAARM.ABORT.mask) named.forEach((number) => this.disarm(number));
    else this.arm(named.filter((number) => !(previous & (1 << number))));
    this.arbitrate();
  }

  /** The descriptors are read side by side, so the channels become ready in the last few clocks. */
  private arm(numbers: readonly number[]): void {
    const { scheduler, warn } = this.hardware;
    if (numbers.length === 0) return;
    if (this.state.isPaused) warn('a DMA channel was armed while the debug configuration has DMA_PAUSE set');
    const period = this.clocks.cyclePeriod;
    const end = Math.max(scheduler.now, this.state.loadsEndAt) + numbers.length * CLOCKS_TO_ARM * period;
    this.state.loadsEndAt = end;
    numbers.forEach((number, index) => {
      this.state.channels[number].isLoaded = false;
      scheduler.schedule(this.loaded[number], end - (numbers.length - 1 - index) * period);
    });
    for (const listener of this.armListeners) listener();
  }

  private disarm(number: number): void {
    const { registers, scheduler } = this.hardware;
    registers.setByte(DMAARM, registers.getByte(DMAARM) & ~(1 << number));
    Object.assign(this.state.channels[number], { isLoaded: false, triggers: 0 });
    scheduler.cancel(this.loaded[number]);
    if (this.state.granted !== number) return;
    this.state.granted = NO_CHANNEL;
    scheduler.cancel(this.transferEnd);
  }

  private descriptorAddress(number: number): number {
    const { registers } = this.hardware;
    if (number === 0) return (registers.getByte(DMA0CFGH) << 8) + registers.getByte(DMA0CFGL);
    return (registers.getByte(DMA1CFGH) << 8) + registers.getByte(DMA1CFGL) + (number - 1) * DESCRIPTOR_SIZE;
  }

  private loadDescriptor(number: number): void {
    const { registers, part, warn } = this.hardware;
    const start = this.descriptorAddress(number);
    const bytes = [];
    for (let at = 0; at < DESCRIPTOR_SIZE; at++) bytes.push(this.read(number, start + at));
    const descriptor = parseDescriptor(bytes);
    const oddity = undefinedSetting(descriptor, part);
    if (oddity) warn(`DMA channel ${number}: ${oddity}`);

    const channel = this.state.channels[number];
    // A flag that was left standing interrupts once it is unmasked (§8.5).
    const isUnmasked = descriptor.irqMask && !channel.descriptor.irqMask;
    if (isUnmasked && registers.getByte(DMAIRQ) & (1 << number)) this.interrupts.raise(Interrupt.DMA);
    Object.assign(channel, { descriptor, isLoaded: true, done: 0 });
    for (const listener of this.armListeners) listener();
    this.arbitrate();
  }

  /** A software trigger clears the count of missed ones (§8.1). */
  private request(written: number): void {
    for (const number of CHANNELS) if (written & (1 << number)) this.state.channels[number].triggers = 0;
    this.arbitrate();
  }

  /** Clearing one flag while another stands interrupts again, as in the other peripherals. */
  private acknowledge(cleared: number): void {
    const unmasked = this.state.channels.reduce((mask, { descriptor }, n) => mask | (+descriptor.irqMask << n), 0);
    if (cleared & unmasked && this.hardware.registers.getByte(DMAIRQ) & unmasked) this.interrupts.raise(Interrupt.DMA);
  }

  /** The highest priority wins each single transfer, even within a block. Equals take turns (§8.2.8). */
  private arbitrate(): void {
    const { state } = this;
    if (state.granted !== NO_CHANNEL || state.isPaused) return;
    const requests = this.hardware.registers.getByte(DMAREQ);
    let winner = NO_CHANNEL;
    let priorityToBeat = -1;
    for (let turn = 1; turn <= CHANNELS.length; turn++) {
      const number = (state.lastGranted + turn) % CHANNELS.length;
      const { isLoaded, triggers, done, descriptor } = state.channels[number];
      const isReady = isLoaded && (triggers > 0 || requests & (1 << number) || (descriptor.isBlock && done > 0));
      if (!isReady || rankOf(descriptor) <= priorityToBeat) continue;
      winner = number;
      priorityToBeat = rankOf(descriptor);
    }
    if (winner !== NO_CHANNEL) this.grant(winner);
  }

  private grant(number: number): void {
    const { registers, scheduler } = this.hardware;
    const channel = this.state.channels[number];
    const { isBlock, size } = channel.descriptor;
    const requests = registers.getByte(DMAREQ);
    // The manual is silent on a trigger within a block. Ours is lost, while a request waits for the next block.
    if (isBlock && channel.done > 0) channel.triggers = 0;
    else if (requests & (1 << number)) registers.setByte(DMAREQ, requests & ~(1 << number));
    else channel.triggers--;
    this.state.granted = this.state.lastGranted = number;
    this.state.hasGivenWay = false;
    scheduler.schedule(this.transferEnd, scheduler.now + size * CLOCKS_PER_BYTE * this.clocks.cyclePeriod);
  }

  /** A word is two bytes at rising addresses, in the same order at both ends. */
  private transfer(): void {
    const number = this.state.granted;
    const channel = this.state.channels[number];
    const { descriptor, done } = channel;
    const { source, destination } = nextAddresses(channel);
    let value = 0;
    this.isAccessing = true;
    for (let at = 0; at < descriptor.size; at++) {
      this.onCopy?.((source + at) & 0xffff, (destination + at) & 0xffff);
      const byte = this.read(number, source + at);
      this.write(number, destination + at, byte);
      value |= byte << (8 * at);
    }
    this.isAccessing = false;
    // What it wrote may have aborted this very channel.
    if (this.state.granted !== number) return;
    if (done === 0) channel.count = transferCount(descriptor, value);
    if (++channel.done >= channel.count) this.complete(number);
    this.state.granted = NO_CHANNEL;
    this.arbitrate();
  }

  private complete(number: number): void {
    const { registers } = this.hardware;
    const { irqMask, isRepeated } = this.state.channels[number].descriptor;
    registers.setByte(DMAIRQ, registers.getByte(DMAIRQ) | (1 << number));
    if (irqMask) this.interrupts.raise(Interrupt.DMA);
    if (isRepeated) this.arm([number]);
    else this.disarm(number);
    const next = (number + 1) % CHANNELS.length;
    if (registers.getByte(DMAARM) & (1 << next)) this.triggerChannel(next, DmaTrigger.PREV, 1);
  }

  private read(channel: number, address: number): number {
    const location = this.memory.locateXdata(address & 0xffff);
    for (const listener of this.accessListeners) listener(channel, location, 'read');
    return this.memory.read(location);
  }

  private write(channel: number, address: number, byte: number): void {
    const location = this.memory.locateXdataWrite(address & 0xffff);
    for (const listener of this.accessListeners) listener(channel, location, 'write');
    this.memory.write(location, byte);
  }
}
