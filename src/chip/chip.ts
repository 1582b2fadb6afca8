import { Cpu } from '../cpu/cpu.js';
import { Interrupts } from '../cpu/interrupts.js';
import { DebugInterface } from '../peripherals/debug/debug-interface.js';
import { DebugPins } from '../peripherals/debug/debug-pins.js';
import { Dma } from '../peripherals/dma/dma.js';
import { FlashController } from '../peripherals/flash-controller.js';
import { IoPorts, type PinDrive } from '../peripherals/io-ports.js';
import { mountMissingPeripherals } from '../peripherals/not-modelled.js';
import { RandomNumberGenerator } from '../peripherals/random-number-generator.js';
import { SleepTimer } from '../peripherals/sleep-timer.js';
import { Usart } from '../peripherals/usart.js';
import { Clocks } from './clocks.js';
import type { Hardware, Unit } from './hardware.js';
import { ieeeAddressFromSeed, mountIdentity, writeInformationPage } from './identity.js';
import { Memory } from './memory.js';
import type { Part } from './parts.js';
import { Power, ResetCause } from './power.js';
import { fillRandom, RandomStream } from './random.js';
import type { RegisterBus } from './register-bus.js';
import { Scheduler } from './scheduler.js';
import { copyState, overwriteState } from './snapshot.js';
import type { Ticks } from './time.js';

export interface ChipOptions {
  readonly seed?: number;
  /** Most significant byte first, of the part's length. Without it, the address comes from the seed. */
  readonly ieeeAddress?: Uint8Array;
  /** What the board drives from before power-on, so that it makes no edge. */
  readonly pins?: readonly PinDrive[];
  /** Hears once of each thing that firmware touches and that is not modelled. */
  readonly onWarning?: (message: string, codeAddress: number) => void;
}

/** The whole state of a chip as plain data, by unit. */
export type Snapshot = Readonly<Record<string, object>>;

/** One chip, just powered on, with erased flash. */
export class Chip {
  readonly scheduler = new Scheduler();
  readonly memory: Memory;
  readonly registers: RegisterBus;
  readonly clocks: Clocks;
  readonly power: Power;
  readonly interrupts: Interrupts;
  readonly cpu: Cpu;
  readonly ports: IoPorts;
  readonly usarts: readonly [Usart, Usart];
  readonly flashController: FlashController;
  readonly debugInterface: DebugInterface;
  readonly debugPins: DebugPins;
  readonly resetListeners = new Set<() => void>();
  /** In the order in which they are reset. */
  private readonly units: Readonly<Record<string, Unit>>;

  constructor(
    readonly part: Part,
    { seed = 0, ieeeAddress = ieeeAddressFromSeed(part, seed), pins = [], onWarning }: ChipOptions = {},
  ) {
    const warned = new Set<string>();
    const warn = (message: string): void => {
      if (warned.has(message)) return;
      warned.add(message);
      onWarning?.(message, this.codeAddress);
    };

    const { scheduler } = this;
    const memory = (this.memory = new Memory(part, warn));
    const registers = (this.registers = memory.registers);
    const hardware: Hardware = { part, registers, scheduler, warn };
    const clocks = (this.clocks = new Clocks(hardware));
    const power = (this.power = new Power(hardware, clocks));
    const interrupts = (this.interrupts = new Interrupts(hardware, memory.cells));
    const cpu = (this.cpu = new Cpu(hardware, memory, clocks, power, interrupts));
    const dma = new Dma(hardware, memory, clocks, interrupts);
    const ports = (this.ports = new IoPorts(hardware, interrupts, dma));
    const sleepTimer = new SleepTimer(hardware, clocks, interrupts, dma);
    const usart0 = new Usart(hardware, clocks, interrupts, dma, 0);
    const usart1 = new Usart(hardware, clocks, interrupts, dma, 1);
    this.usarts = [usart0, usart1];
    const random = new RandomNumberGenerator(hardware);
    const flash = (this.flashController = new FlashController(hardware, memory, clocks, dma));
    const resetByPin = (): void => this.reset(ResetCause.external);
    const debugInterface = new DebugInterface(hardware, { memory, clocks, power, cpu, dma, flash, ports, resetByPin });
    const debugPins = (this.debugPins = new DebugPins(debugInterface, ports));
    this.debugInterface = debugInterface;
    mountIdentity(hardware);
    mountMissingPeripherals(hardware);

    this.units = {
      ...{ scheduler, memory, clocks, power, interrupts, cpu, callStack: cpu.callStack, dma, ports },
      ...{ sleepTimer, usart0, usart1, random, flash, debugPins, debugInterface },
    };

    fillRandom(memory.sram, seed, RandomStream.sram);
    writeInformationPage(memory.informationPage, part, ieeeAddress);
    for (const { pin, level } of pins) ports.drive(pin, level);
    this.reset(ResetCause.powerOn);
  }

  get now(): Ticks {
    return this.scheduler.now;
  }

  /** Where the CPU is, with its bank. */
  get codeAddress(): number {
    return this.memory.codeAddressOf(this.cpu.state.pc);
  }

  /** Time goes on, and SRAM keeps its contents. */
  reset(cause: ResetCause): void {
    this.registers.reset();
    for (const unit of Object.values(this.units)) unit.reset();
    this.power.recordReset(cause);
    for (const listener of this.resetListeners) listener();
  }

  save(): Snapshot {
    return Object.fromEntries(Object.entries(this.units).map(([name, unit]) => [name, copyState(unit.state)]));
  }

  /** The snapshot may come from any chip of the same part. */
  restore(snapshot: Snapshot): void {
    for (const [name, unit] of Object.entries(this.units)) overwriteState(unit.state, snapshot[name]);
    for (const unit of Object.values(this.units)) unit.refresh?.();
  }
}
