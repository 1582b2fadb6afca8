// A USART: SWRU191F chapter 17. This file joins its registers and pins to whichever mode is selected.

import type { Support, Unit } from '../../../core/hardware.js';
import { type Level, levelOf } from '../../../core/pins.js';
import { untilAnEvent } from '../../../core/register-bus.js';
import type { PeripheralContext } from '../context.js';
import type { PeripheralPin } from '../io-ports/io-ports.js';
import { HostTerminal } from './host-terminal.js';
import { INSTANCES } from './registers.js';
import { SpiMaster } from './spi-master.js';
import { SpiSlave } from './spi-slave.js';
import { UartReceiver } from './uart-receiver.js';
import { UartTransmitter } from './uart-transmitter.js';
import { modeOf, UsartCore, type UsartPins } from './usart-core.js';

export const SUPPORT: readonly Support[] = INSTANCES.map((_, index) => ({
  peripheral: `usart${index}`,
  chapter: '17',
  modelled: 'UART in every format, with flow control and errors; SPI master and slave; DMA; waveforms on the pins',
  notModelled: 'A change of rate within a byte, and the corruption of back-to-back SPI bytes when CPHA is set',
}));

export class Usart implements Unit {
  readonly state;
  /** Told of each byte on the TX pin when its last stop bit ends. While there is one, a host is attached. */
  readonly transmitListeners: Set<(byte: number) => void>;
  /** Told of such a byte while no host is attached. */
  onUnheard: (() => void) | undefined;

  private device: ((byte: number) => void) | undefined;
  private readonly core: UsartCore;
  private readonly transmitter: UartTransmitter;
  private readonly receiver: UartReceiver;
  private readonly host: HostTerminal;
  private readonly master: SpiMaster;
  private readonly slave: SpiSlave;

  constructor(context: PeripheralContext, index: 0 | 1) {
    const core = (this.core = new UsartCore(context, INSTANCES[index], this.connectPins(context, index)));
    this.transmitter = new UartTransmitter(
      core,
      () => !core.hasFlowControl || this.host.isHoldingCtsLow || core.pins.ctsSsn.level === 0,
      (byte) => this.passOn(byte),
    );
    this.receiver = new UartReceiver(core, () => this.host.sendIfAllowed());
    this.host = new HostTerminal(
      core,
      () => this.receiver.isInFrame,
      () => this.followInputs(),
    );
    this.master = new SpiMaster(core);
    this.slave = new SpiSlave(core);
    this.transmitListeners = this.host.listeners;
    this.state = {
      buffer: core.state,
      transmitter: this.transmitter.state,
      receiver: this.receiver.state,
      host: this.host.state,
      master: this.master.state,
      slave: this.slave.state,
    };
    this.mountRegisters(SUPPORT[index].peripheral);
    context.clocks.sourceListeners.push((source) =>
      this.warnIfSending(source === 'none' ? 'the system clock stopped' : 'the clock source changed'),
    );
  }

  reset(): void {
    this.host.reset();
    this.transmitter.stop();
    this.dropData();
  }

  /** The snapshot may come from a chip that had a host where this has none, or the reverse. */
  refresh(): void {
    if (this.core.hasFlowControl) this.followInputs();
  }

  /** Attaches the host to the UART itself, as s51 does, so that it needs no pins. */
  bypassPins(): void {
    this.core.bypassesPins = true;
  }

  /** The bytes wait until the receiver is enabled, and then arrive back to back as flow control allows. */
  receiveFromHost(bytes: Iterable<number>): void {
    this.host.enqueue(bytes);
  }

  get bytesWaiting(): number {
    return this.host.bytesWaiting;
  }

  /** What the firmware has written and the host has not yet received, unless CTS holds it back. */
  get bytesInFlight(): number[] {
    return this.transmitter.bytesInFlight;
  }

  private get isActive(): boolean {
    const { transmitter, receiver, host, master, slave } = this;
    return (
      transmitter.isActive ||
      receiver.isActive ||
      host.isBeingReceived ||
      master.state.isActive ||
      slave.state.isSelected
    );
  }

  attachDevice(receive: (byte: number) => void): void {
    this.device = receive;
    // It counts as a host.
    this.transmitListeners.add(() => undefined);
  }

  private passOn(byte: number): void {
    this.device?.(byte);
    if (this.core.context.isReplaying()) return;
    if (this.transmitListeners.size === 0) this.onUnheard?.();
    for (const listener of this.transmitListeners) listener(byte);
  }

  private mountRegisters(name: string): void {
    const { registers } = this.core.context;
    const { CSR, UCR, GCR, DBUF, BAUD } = this.core.own;
    const errors = CSR.FE.mask | CSR.ERR.mask;
    const changeSettings = (written: number, previous: number): void => {
      if (written === previous) return;
      this.host.abandonFrame();
      this.followSettings();
    };
    registers.mount(name, CSR, {
      peek: () => registers.getByte(CSR) | Number(this.isActive),
      afterRead: () => registers.setByte(CSR, registers.getByte(CSR) & ~errors),
      steadyUntil: untilAnEvent,
      afterWrite: (_, previous) => this.writeControl(previous),
    });
    registers.mount(name, UCR, {
      afterWrite: (written, previous) => {
        if (written & UCR.FLUSH.mask) this.flush();
        changeSettings(written, previous);
      },
    });
    for (const [declaration, rate] of [
      [GCR, GCR.BAUD_E],
      [BAUD, BAUD.BAUD_M],
    ] as const) {
      registers.mount(name, declaration, {
        afterWrite: (written, previous) => {
          if ((written ^ previous) & rate.mask) this.warnIfSending('the baud rate changed');
          changeSettings(written, previous);
        },
      });
    }
    registers.mount(name, DBUF, {
      afterRead: () => this.emptyReceiveBuffer(),
      afterWrite: (written) => this.fillTransmitBuffer(written),
    });
  }

  /** RTS and CTS without flow control, and a master's SSN, leave their pins to others (§7.6). */
  private connectPins({ ports }: PeripheralContext, index: 0 | 1): UsartPins {
    return {
      rxMiso: ports.connect(`U${index}.RX_MISO`, {
        output: () => this.slave.miso,
        onInput: (level) => this.host.isSending || this.receiver.hearEdge(level),
      }),
      txMosi: ports.connect(`U${index}.TX_MOSI`, {
        output: () => this.txOrMosi,
        onWatchChange: () => this.transmitter.followPin(),
      }),
      ctsSsn: ports.connect(`U${index}.CTS_SSN`, {
        isPresent: () => this.core.hasFlowControl || this.core.mode === 'SPI slave',
        onInput: () => (this.core.mode === 'UART' ? this.transmitter.startIfReady() : this.slave.followSelect()),
        // PERCFG may have moved the pins.
        onWatchChange: () => this.followInputs(),
      }),
      rtsSck: ports.connect(`U${index}.RTS_SCK`, {
        isPresent: () => this.core.hasFlowControl || this.core.mode !== 'UART',
        output: () => this.rtsOrSck,
        onInput: (level) => (this.core.mode === 'UART' ? this.host.sendIfAllowed() : this.slave.hearClock(level)),
      }),
    };
  }

  private get txOrMosi(): Level | undefined {
    const { mode } = this.core;
    if (mode === 'UART') return this.transmitter.level;
    return mode === 'SPI master' ? this.master.mosi : undefined;
  }

  private get rtsOrSck(): Level | undefined {
    const { mode } = this.core;
    if (mode === 'UART') return levelOf(!this.core.isReadyToReceive);
    return mode === 'SPI master' ? this.master.sck : undefined;
  }

  /** A byte keeps its rate here, and waits out a power mode. */
  private warnIfSending(what: string): void {
    const { context, own } = this.core;
    if (!this.transmitter.isActive && !this.master.state.isActive) return;
    context.warn(`${what} while ${own.CSR.name}.ACTIVE showed a byte going out, which a real chip may garble`);
  }

  private writeControl(previous: number): void {
    const { core } = this;
    const { CSR } = core.own;
    // Firmware that prints clears TX_BYTE for each byte, which must cost little.
    if (((core.context.registers.getByte(CSR) ^ previous) & ~CSR.TX_BYTE.mask) === 0) return;
    if (core.mode !== modeOf(core.own, previous)) {
      this.showTxUnder(previous);
      core.state.isFull = false;
      for (const part of [this.transmitter, this.master, this.slave]) part.stop();
    }
    if (!core.isReceiverEnabled) {
      this.receiver.stop();
      this.host.abandonFrame();
    }
    this.followSettings();
  }

  /** A pin that the new mode leaves floating must hold its present level, which the port lacks while nothing watches. */
  private showTxUnder(control: number): void {
    const { context, own, pins } = this.core;
    const present = context.registers.getByte(own.CSR);
    context.registers.setByte(own.CSR, control);
    pins.txMosi.update();
    context.registers.setByte(own.CSR, present);
  }

  private followSettings(): void {
    const { pins, hasFlowControl, isReceiverEnabled, mode } = this.core;
    // An input that is no longer needed goes deaf before the pins change.
    if (!isReceiverEnabled) pins.rxMiso.listen(false);
    const follow = (pin: PeripheralPin, isNeeded: boolean): void => {
      if (!isNeeded) pin.listen(false);
      pin.update();
      pin.listen(isNeeded);
    };
    follow(pins.ctsSsn, hasFlowControl || mode === 'SPI slave');
    follow(pins.rtsSck, this.host.awaitsRts || mode === 'SPI slave');
    pins.rxMiso.listen(isReceiverEnabled);
    this.followInputs();
  }

  private followInputs(): void {
    this.host.showCts();
    this.slave.followSelect();
    this.transmitter.startIfReady();
    this.host.sendIfAllowed();
  }

  private fillTransmitBuffer(byte: number): void {
    const { state, mode } = this.core;
    state.toSend = byte;
    state.isFull = true;
    if (mode === 'UART') this.transmitter.startIfReady();
    else if (mode === 'SPI master') this.master.startIfReady();
    else this.slave.offerFirstBit();
  }

  private emptyReceiveBuffer(): void {
    const { core } = this;
    core.context.registers.set(core.own.CSR.RX_BYTE, 0);
    if (!core.hasFlowControl) return;
    core.pins.rtsSck.update();
    this.host.sendIfAllowed();
  }

  /** §17.5. */
  private flush(): void {
    const { context, own } = this.core;
    context.registers.set(own.CSR.RX_BYTE, 0);
    context.registers.setByte(own.DBUF, 0);
    this.transmitter.flush();
    this.dropData();
  }

  private dropData(): void {
    Object.assign(this.core.state, { toSend: 0, isFull: false });
    for (const part of [this.receiver, this.master, this.slave]) part.stop();
  }
}
