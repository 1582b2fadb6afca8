// A USART in UART mode, with a host at the other end that always matches its settings: SWRU191F chapter 17.
// Not modelled: SPI mode, flow control, parity and framing errors, and the signals on the pins.

import type { Unit } from '../../chip/hardware.js';
import { bit, bits, byteRegister, register } from '../../chip/register.js';
import type { EventId } from '../../chip/scheduler.js';
import type { Ticks } from '../../chip/time.js';
import { Interrupt } from '../../cpu/interrupts.js';
import { DmaTrigger } from '../dma/descriptor.js';
import type { Surroundings } from '../surroundings.js';

const INSTANCES = [
  { csr: 0x86, dbuf: 0xc1, baud: 0xc2, ucr: 0xc4, gcr: 0xc5, rx: Interrupt.URX0, tx: Interrupt.UTX0 },
  { csr: 0xf8, dbuf: 0xf9, baud: 0xfa, ucr: 0xfb, gcr: 0xfc, rx: Interrupt.URX1, tx: Interrupt.UTX1 },
].map((instance, n) => ({
  rxInterrupt: instance.rx,
  txInterrupt: instance.tx,
  rxTrigger: [DmaTrigger.URX0, DmaTrigger.URX1][n],
  txTrigger: [DmaTrigger.UTX0, DmaTrigger.UTX1][n],
  CSR: register(`U${n}CSR`, instance.csr, 0x00, {
    MODE: bit(7),
    RE: bit(6),
    SLAVE: bit(5),
    FE: bit(4, 'R/W0'),
    ERR: bit(3, 'R/W0'),
    RX_BYTE: bit(2, 'R/W0'),
    TX_BYTE: bit(1, 'R/W0'),
    ACTIVE: bit(0, 'R'),
  }),
  UCR: register(`U${n}UCR`, instance.ucr, 0x02, {
    FLUSH: bit(7, 'R0/W'),
    FLOW: bit(6),
    D9: bit(5),
    BIT9: bit(4),
    PARITY: bit(3),
    SPB: bit(2),
    STOP: bit(1),
    START: bit(0),
  }),
  GCR: register(`U${n}GCR`, instance.gcr, 0x00, { CPOL: bit(7), CPHA: bit(6), ORDER: bit(5), BAUD_E: bits(4, 0) }),
  // It stores the received byte. Writes go to the transmit buffer.
  DBUF: byteRegister(`U${n}DBUF`, instance.dbuf, 0x00, 'R'),
  BAUD: register(`U${n}BAUD`, instance.baud, 0x00, { BAUD_M: bits(7, 0) }),
}));

const EMPTY = -1;
/** A UART bit takes at least 16 clocks (§17.4). */
const FASTEST_BIT_CLOCKS = 16;

export class Usart implements Unit {
  /** `fromHost` waits on the host's side of the wire, from `fromHostStart` on; its first byte may be under way. */
  readonly state = { transmitBuffer: EMPTY, transmitShifter: EMPTY, fromHost: [] as number[], fromHostStart: 0 };
  /** Told of each byte when its last stop bit ends. */
  readonly transmitListeners = new Set<(byte: number) => void>();

  private readonly own: (typeof INSTANCES)[number];
  private readonly transmitEnd: EventId;
  private readonly receiveEnd: EventId;

  constructor(
    private readonly hardware: Surroundings,
    private readonly index: 0 | 1,
  ) {
    const { registers, scheduler } = hardware;
    this.own = INSTANCES[index];
    const { CSR, UCR, GCR, DBUF, BAUD } = this.own;
    const name = `usart${index}`;
    const changeRate = (written: number, previous: number): void => {
      if (written !== previous) this.restartReceiver();
    };
    this.transmitEnd = scheduler.define(() => this.finishTransmit());
    this.receiveEnd = scheduler.define(() => this.finishReceive());

    registers.mount(name, CSR, {
      peek: () => registers.getByte(CSR) | Number(this.isActive),
      afterWrite: () => this.updateReceiver(),
    });
    registers.mount(name, UCR, { afterWrite: (written) => this.writeUartControl(written) });
    registers.mount(name, GCR, { afterWrite: changeRate });
    registers.mount(name, BAUD, { afterWrite: changeRate });
    registers.mount(name, DBUF, {
      afterRead: () => registers.set(CSR.RX_BYTE, 0),
      afterWrite: (written) => this.loadTransmitBuffer(written),
    });
  }

  /** Bytes from the host outlive a reset: they have not been sent yet. */
  reset(): void {
    this.state.transmitBuffer = EMPTY;
    this.state.transmitShifter = EMPTY;
  }

  /** The bytes wait until the receiver is enabled, and then arrive back to back. */
  receiveFromHost(bytes: Iterable<number>): void {
    this.state.fromHost.splice(0, this.state.fromHostStart);
    this.state.fromHostStart = 0;
    for (const byte of bytes) this.state.fromHost.push(byte);
    this.updateReceiver();
  }

  get bytesWaiting(): number {
    return this.state.fromHost.length - this.state.fromHostStart;
  }

  /** What the firmware has written and the host has not yet received. */
  get bytesInFlight(): number[] {
    return [this.state.transmitShifter, this.state.transmitBuffer].filter((byte) => byte !== EMPTY);
  }

  private get isActive(): boolean {
    return this.state.transmitShifter !== EMPTY || this.hardware.scheduler.isScheduled(this.receiveEnd);
  }

  /** Baud = (256 + BAUD_M) * 2^BAUD_E * f / 2^28, f being the oscillator's 16 or 32 MHz (§17.4). */
  private get frameTime(): Ticks {
    const { registers } = this.hardware;
    const { UCR, GCR, BAUD } = this.own;
    const bitClocks = 2 ** (28 - registers.get(GCR.BAUD_E)) / (256 + registers.get(BAUD.BAUD_M));
    const frameBits = 10 + registers.get(UCR.BIT9) + registers.get(UCR.SPB);
    return Math.round(frameBits * Math.max(bitClocks, FASTEST_BIT_CLOCKS) * this.hardware.clocks.oscillatorPeriod);
  }

  private writeUartControl(written: number): void {
    const { UCR, CSR } = this.own;
    if (written & UCR.FLOW.mask) this.hardware.warn(`${UCR.name}.FLOW is not modelled: CTS counts as always low`);
    if (written & UCR.FLUSH.mask) {
      this.reset();
      this.hardware.scheduler.cancel(this.transmitEnd);
      this.hardware.registers.set(CSR.RX_BYTE, 0);
      this.restartReceiver();
    }
  }

  private loadTransmitBuffer(byte: number): void {
    if (this.hardware.registers.get(this.own.CSR.MODE) === 0) {
      return this.hardware.warn(
        `SPI mode of USART ${this.index} is not modelled: set ${this.own.CSR.name}.MODE for a UART`,
      );
    }
    this.state.transmitBuffer = byte;
    if (this.state.transmitShifter === EMPTY) this.startTransmit();
  }

  /** The interrupt comes as the byte starts, because the buffer is then free (§17.1.1). */
  private startTransmit(): void {
    const { scheduler } = this.hardware;
    this.state.transmitShifter = this.state.transmitBuffer;
    this.state.transmitBuffer = EMPTY;
    scheduler.schedule(this.transmitEnd, scheduler.now + this.frameTime);
    this.hardware.interrupts.raise(this.own.txInterrupt);
    this.hardware.dma.trigger(this.own.txTrigger);
  }

  private finishTransmit(): void {
    const byte = this.state.transmitShifter;
    this.state.transmitShifter = EMPTY;
    this.hardware.registers.set(this.own.CSR.TX_BYTE, 1);
    if (this.state.transmitBuffer !== EMPTY) this.startTransmit();
    for (const listener of this.transmitListeners) listener(byte);
  }

  private updateReceiver(): void {
    const { registers, scheduler } = this.hardware;
    const { CSR } = this.own;
    const listening = registers.get(CSR.MODE) === 1 && registers.get(CSR.RE) === 1;
    if (!listening || this.bytesWaiting === 0) scheduler.cancel(this.receiveEnd);
    else if (!scheduler.isScheduled(this.receiveEnd))
      scheduler.schedule(this.receiveEnd, scheduler.now + this.frameTime);
  }

  /** Firmware often enables the receiver before it sets the rate. The host's byte then starts again, and is not lost. */
  private restartReceiver(): void {
    this.hardware.scheduler.cancel(this.receiveEnd);
    this.updateReceiver();
  }

  /** A byte that the firmware has not read by now is overwritten. */
  private finishReceive(): void {
    const { registers } = this.hardware;
    registers.setByte(this.own.DBUF, this.state.fromHost[this.state.fromHostStart++]);
    registers.set(this.own.CSR.RX_BYTE, 1);
    this.hardware.interrupts.raise(this.own.rxInterrupt);
    this.hardware.dma.trigger(this.own.rxTrigger);
    this.updateReceiver();
  }
}
