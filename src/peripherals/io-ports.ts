// The three I/O ports, with their pulls and edge interrupts: SWRU191F chapter 7.
// Not modelled: peripherals' signals on the pins, and so their locations and priorities; PMUX.

import type { Hardware, Unit } from '../chip/hardware.js';
import { bit, bits, byteRegister, type Field, type Register, register } from '../chip/register.js';
import { Interrupt, type Interrupts, type InterruptSource } from '../cpu/interrupts.js';
import { DmaTrigger } from './dma/descriptor.js';
import type { Dma } from './dma/dma.js';

// prettier-ignore
const
  PERCFG = register('PERCFG', 0xf1, 0x00, {
    T1CFG: bit(6), T3CFG: bit(5), T4CFG: bit(4), reserved: bits(3, 2), U1CFG: bit(1), U0CFG: bit(0),
  }),
  APCFG = byteRegister('APCFG', 0xf2, 0x00),
  P2SEL = register('P2SEL', 0xf5, 0x00, {
    PRI3P1: bit(6), PRI2P1: bit(5), PRI1P1: bit(4), PRI0P1: bit(3), SELP2_4: bit(2), SELP2_3: bit(1), SELP2_0: bit(0),
  }),
  P2INP = register('P2INP', 0xf7, 0x00, { PDUP2: bit(7), PDUP1: bit(6), PDUP0: bit(5), MDP2: bits(4, 0) }),
  PICTL = register('PICTL', 0x8c, 0x00, {
    PADSC: bit(7), P2ICON: bit(3), P1ICONH: bit(2), P1ICONL: bit(1), P0ICON: bit(0),
  }),
  PMUX = register('PMUX', 0xae, 0x00, { CKOEN: bit(7), CKOPIN: bits(6, 4), DREGSTA: bit(3), DREGSTAPIN: bits(2, 0) });

interface Port {
  readonly pins: number;
  readonly pinsWithPull: number;
  readonly latch: Register;
  readonly select: Register;
  readonly direction: Register;
  readonly inputMode: Register;
  readonly flags: Register;
  readonly mask: Register;
  readonly pullDown: Field;
  /** For the low and the high nibble. */
  readonly fallingEdge: readonly [Field, Field];
  readonly interrupt: InterruptSource;
  readonly dmaTrigger?: number;
}

const PORTS: readonly Port[] = [
  {
    pins: 0xff,
    pinsWithPull: 0xff,
    latch: byteRegister('P0', 0x80, 0xff, 'R/W', 'read-only'),
    select: byteRegister('P0SEL', 0xf3, 0x00),
    direction: byteRegister('P0DIR', 0xfd, 0x00),
    inputMode: byteRegister('P0INP', 0x8f, 0x00),
    flags: byteRegister('P0IFG', 0x89, 0x00, 'R/W0'),
    mask: byteRegister('P0IEN', 0xab, 0x00),
    pullDown: P2INP.PDUP0,
    fallingEdge: [PICTL.P0ICON, PICTL.P0ICON],
    interrupt: Interrupt.P0INT,
    dmaTrigger: DmaTrigger.IOC_0,
  },
  {
    pins: 0xff,
    pinsWithPull: 0xfc,
    latch: byteRegister('P1', 0x90, 0xff, 'R/W', 'read-only'),
    select: byteRegister('P1SEL', 0xf4, 0x00),
    direction: byteRegister('P1DIR', 0xfe, 0x00),
    inputMode: register('P1INP', 0xf6, 0x00, { MDP1: bits(7, 2) }),
    flags: byteRegister('P1IFG', 0x8a, 0x00, 'R/W0'),
    mask: byteRegister('P1IEN', 0x8d, 0x00),
    pullDown: P2INP.PDUP1,
    fallingEdge: [PICTL.P1ICONL, PICTL.P1ICONH],
    interrupt: Interrupt.P1INT,
    dmaTrigger: DmaTrigger.IOC_1,
  },
  {
    pins: 0x1f,
    pinsWithPull: 0x1f,
    latch: register('P2', 0xa0, 0x1f, { P2: bits(4, 0) }, 'read-only'),
    select: P2SEL,
    direction: register('P2DIR', 0xff, 0x00, { PRIP0: bits(7, 6), DIRP2: bits(4, 0) }),
    inputMode: P2INP,
    flags: register('P2IFG', 0x8b, 0x00, { DPIF: bit(5, 'R/W0'), P2IF: bits(4, 0, 'R/W0') }),
    mask: register('P2IEN', 0xac, 0x00, { DPIEN: bit(5), P2IEN: bits(4, 0) }),
    pullDown: P2INP.PDUP2,
    fallingEdge: [PICTL.P2ICON, PICTL.P2ICON],
    interrupt: Interrupt.P2INT,
  },
];

export interface Pin {
  readonly port: number;
  readonly bit: number;
}

export type Level = 0 | 1;

export interface PinDrive {
  readonly pin: Pin;
  readonly level: Level;
}

/** The debug interface's data and clock (§7.7). */
export const DD: Pin = { port: 2, bit: 1 };
export const DC: Pin = { port: 2, bit: 2 };

/** `P1.0`, or `P1_0` as C headers spell it. */
export function findPin(name: string): Pin | undefined {
  const match = /^P([0-2])[._]([0-7])$/i.exec(name);
  const pin = match && { port: Number(match[1]), bit: Number(match[2]) };
  return pin && PORTS[pin.port].pins & (1 << pin.bit) ? pin : undefined;
}

export class IoPorts implements Unit {
  /** A byte per port: the pins' levels, which pins the board drives, and to what. */
  readonly state = {
    levels: [0, 0, 0],
    driven: [0, 0, 0],
    drivenHigh: [0, 0, 0],
    /** The debug interface has DD and DC, and drives DD to this level or, with -1, not at all. */
    isDebugging: false,
    debugData: -1,
  };
  readonly pinListeners = new Set<(pin: Pin, level: Level) => void>();

  constructor(
    private readonly hardware: Hardware,
    private readonly interrupts: Interrupts,
    private readonly dma: Dma,
  ) {
    const { registers } = hardware;
    const updateAll = { afterWrite: (): void => PORTS.forEach((_, index) => this.update(index)) };
    PORTS.forEach((port, index) => {
      const afterWrite = (): void => this.update(index);
      registers.mount('ports', port.latch, { afterWrite, peek: () => this.state.levels[index], hasLatch: true });
      for (const declaration of [port.select, port.direction, port.flags, port.mask]) {
        registers.mount('ports', declaration, { afterWrite });
      }
      registers.mount('ports', port.inputMode, updateAll);
    });
    registers.mount('ports', APCFG, updateAll);
    registers.mount('ports', PICTL);
    registers.mount('ports', PERCFG);
    registers.mount('ports', PMUX, {
      afterWrite: (written) => {
        if (written & (PMUX.CKOEN.mask | PMUX.DREGSTA.mask)) hardware.warn('the PMUX outputs are not modelled');
      },
    });
  }

  /** The board goes on driving its pins through a reset. */
  reset(): void {
    Object.assign(this.state, { isDebugging: false, debugData: -1 });
    PORTS.forEach((_, index) => this.changeLevels(index, this.resolveLevels(index)));
  }

  level({ port, bit: position }: Pin): Level {
    return this.state.levels[port] & (1 << position) ? 1 : 0;
  }

  /** Drives a pin from outside, or with `undefined` lets go of it. */
  drive({ port, bit: position }: Pin, level: Level | undefined): void {
    const { driven, drivenHigh } = this.state;
    const mask = 1 << position;
    driven[port] = level === undefined ? driven[port] & ~mask : driven[port] | mask;
    drivenHigh[port] = level === 1 ? drivenHigh[port] | mask : drivenHigh[port] & ~mask;
    this.update(port);
  }

  /** In debug mode DD and DC have no pulls, and only the debug interface drives them (§7.7). */
  giveToDebugInterface(isDebugging: boolean, data?: Level): void {
    Object.assign(this.state, { isDebugging, debugData: (isDebugging ? data : undefined) ?? -1 });
    this.update(DD.port);
  }

  private update(index: number): void {
    const { registers } = this.hardware;
    const { flags, mask, fallingEdge, interrupt, dmaTrigger } = PORTS[index];
    const levels = this.resolveLevels(index);
    const changed = this.changeLevels(index, levels);
    // The chosen edge sets its flag even when masked, and on outputs too (§7.4).
    const falling = registers.get(fallingEdge[0]) * 0x0f + registers.get(fallingEdge[1]) * 0xf0;
    const edges = changed & (levels ^ falling);
    registers.setByte(flags, registers.getByte(flags) | edges);
    if (dmaTrigger !== undefined && edges & registers.getByte(mask)) this.dma.trigger(dmaTrigger);
    this.interrupts.hold(interrupt, (registers.getByte(flags) & registers.getByte(mask)) !== 0);
  }

  /** Returns the pins that changed. */
  private changeLevels(port: number, levels: number): number {
    const changed = this.state.levels[port] ^ levels;
    this.state.levels[port] = levels;
    for (const listener of this.pinListeners) {
      for (let position = 0; position < 8; position++) {
        const pin = { port, bit: position };
        if (changed & (1 << position)) listener(pin, this.level(pin));
      }
    }
    return changed;
  }

  /** An output beats the board, and the board beats a pull. The manual is silent on a floating pin: ours holds. */
  private resolveLevels(index: number): number {
    const { registers } = this.hardware;
    const port = PORTS[index];
    const generalPurpose = ~this.peripheralPins(index);
    const overlay = (under: number, pins: number, levels: number): number => (under & ~pins) | (levels & pins);

    const pulled = port.pinsWithPull & generalPurpose & ~registers.getByte(port.inputMode);
    const withPulls = overlay(this.state.levels[index], pulled, registers.get(port.pullDown) ? 0x00 : 0xff);
    const withBoard = overlay(withPulls, this.state.driven[index], this.state.drivenHigh[index]);
    const outputs = registers.getByte(port.direction) & generalPurpose;
    const levels = overlay(withBoard, outputs, registers.getByte(port.latch)) & port.pins;
    const { debugData } = this.state;
    return index === DD.port && debugData >= 0 ? overlay(levels, 1 << DD.bit, debugData << DD.bit) : levels;
  }

  private peripheralPins(index: number): number {
    const { registers } = this.hardware;
    const selected = registers.getByte(PORTS[index].select);
    if (index === 0) return selected | registers.getByte(APCFG);
    if (index === 1) return selected;
    const debugPins = this.state.isDebugging ? (1 << DD.bit) | (1 << DC.bit) : 0;
    return (selected & 0b001) | debugPins | ((selected & 0b110) << 2);
  }
}
