// The host's end of a UART: a terminal that always has the firmware's rate and format, and never loses a byte.
// Its bytes go straight to the receive buffer, unless the chip drives the RX pin. That pin only shows them, so a level
// from the board cannot spoil one.

import { type Level, pinIndex, PINS } from '../../../core/pins.js';
import type { EventId } from '../../../core/scheduler.js';
import { frameOf, levelOfBit, nextChange, noFrame, timeAt } from './uart-frame.js';
import type { UsartCore } from './usart-core.js';

const NO_PIN = -1;

/** A host is attached for as long as something listens. */
class Listeners extends Set<(byte: number) => void> {
  constructor(private readonly onChange: () => void) {
    super();
  }

  override add(listener: (byte: number) => void): this {
    super.add(listener);
    this.onChange();
    return this;
  }

  override delete(listener: (byte: number) => void): boolean {
    const wasThere = super.delete(listener);
    this.onChange();
    return wasThere;
  }

  override clear(): void {
    super.clear();
    this.onChange();
  }
}

export class HostTerminal {
  readonly state = {
    /** The bytes that wait are those from `next` on. One leaves only as it reaches the receive buffer. */
    queue: [] as number[],
    next: 0,
    frame: noFrame(),
    startedAt: 0,
    /** In bits: where in the frame the next event is. */
    position: 0,
    /** The frame has a byte still to give. One that only knocks has none. */
    isCarrying: false,
    /** A frame begun in PM1-3 is a knock: its edges may wake the chip, and its byte is sent again afterwards. */
    knock: 'none' as 'none' | 'unanswered' | 'answered',
    /** The chip fell asleep within a frame, and gets that byte as it wakes. */
    isOverdue: false,
    /** The indices of the pins that it drives. */
    driven: { rxMiso: NO_PIN, ctsSsn: NO_PIN },
  };
  readonly listeners: Set<(byte: number) => void>;
  private readonly step: EventId;

  constructor(
    private readonly core: UsartCore,
    private readonly isLineBusy: () => boolean,
    onAttachOrDetach: () => void,
  ) {
    const { scheduler, clocks, ports } = core.context;
    this.listeners = new Listeners(onAttachOrDetach);
    this.step = scheduler.define('terminal.step', () => this.advance());
    clocks.sourceListeners.push((source) => source !== 'none' && this.noticeWaking());
    ports.directionListeners.push(() => this.sendIfAllowed());
  }

  /** The queue outlives a reset: those bytes have not arrived yet. */
  reset(): void {
    const driven = { rxMiso: NO_PIN, ctsSsn: NO_PIN };
    Object.assign(this.state, { frame: noFrame(), isCarrying: false, knock: 'none', isOverdue: false, driven });
  }

  get bytesWaiting(): number {
    return this.state.queue.length - this.state.next;
  }

  /** TI's Bluetooth stack moves RTS in each pass of its main loop, which is quick only while nothing listens to the pin. */
  get awaitsRts(): boolean {
    return this.core.hasFlowControl && this.bytesWaiting > 0;
  }

  get isSending(): boolean {
    return this.state.frame.length > 0;
  }

  /** The receiver would be within a byte. */
  get isBeingReceived(): boolean {
    return this.isSending && this.state.position <= this.arrival;
  }

  /** The host is always ready, so only the board can hold the UART back. */
  get isHoldingCtsLow(): boolean {
    return this.listeners.size > 0 && !this.core.context.ports.isDrivenByBoard(this.core.pins.ctsSsn.pin);
  }

  enqueue(bytes: Iterable<number>): void {
    const { state } = this;
    state.queue.splice(0, state.next);
    state.next = 0;
    for (const byte of bytes) state.queue.push(byte);
    this.sendIfAllowed();
  }

  /** Z-Stack reads the CTS pin itself, and stays awake for as long as that is low. */
  showCts(): void {
    const { core } = this;
    const index = this.listeners.size > 0 && core.hasFlowControl ? pinIndex(core.pins.ctsSsn.pin) : NO_PIN;
    if (index !== this.state.driven.ctsSsn) this.drive('ctsSsn', index === NO_PIN ? undefined : 0);
  }

  /** Firmware often enables the receiver before it sets the rate. The byte under way is then sent afresh. */
  abandonFrame(): void {
    if (this.isBeingReceived) this.endFrame();
  }

  sendIfAllowed(): void {
    const { state, core } = this;
    if (core.hasFlowControl) core.pins.rtsSck.listen(this.awaitsRts);
    if (this.bytesWaiting === 0 || this.isSending || state.knock === 'unanswered') return;
    if (!core.isReceiverEnabled || this.isRtsHigh || this.isLineBusy()) return;
    const isKnock = this.isAsleep && state.knock === 'none';
    const frame = frameOf(core, state.queue[state.next]);
    const knock = isKnock ? 'unanswered' : 'none';
    Object.assign(state, { frame, startedAt: core.context.scheduler.now, position: 0, isCarrying: !isKnock, knock });
    this.advance();
  }

  /** Or stopped by a dead crystal, which is the same to the UART. */
  private get isAsleep(): boolean {
    return !this.core.context.clocks.state.isSystemRunning;
  }

  /** Z-Stack keeps RTS as a general-purpose output. Otherwise the UART's own signal counts, whatever PxSEL says. */
  private get isRtsHigh(): boolean {
    const { core } = this;
    if (!core.hasFlowControl) return false;
    const { rtsSck } = core.pins;
    return core.context.ports.isGeneralPurposeOutput(rtsSck.pin) ? rtsSck.level === 1 : !core.isReadyToReceive;
  }

  /** The middle of the first stop bit (§17.1.4). */
  private get arrival(): number {
    return this.state.frame.firstStop + 0.5;
  }

  private advance(): void {
    const { state, arrival } = this;
    const { frame, position } = state;
    if (position === frame.length) {
      this.endFrame();
      return this.sendIfAllowed();
    }
    state.position = position === arrival ? frame.length : Math.min(nextChange(frame, position), arrival);
    this.core.context.scheduler.schedule(this.step, state.startedAt + timeAt(frame, state.position));
    if (position < arrival) this.drive('rxMiso', levelOfBit(frame, position));
    else if (state.isCarrying && !this.checkRxPin()) this.endFrame();
    else if (state.isCarrying && this.isAsleep) state.isOverdue = true;
    else if (state.isCarrying) this.handOver();
  }

  /** A byte that fails this waits, and is sent again when firmware next changes the pins. */
  private checkRxPin(): boolean {
    const { context, own, pins, bypassesPins } = this.core;
    const advice = bypassesPins ? undefined : pins.rxMiso.adviseOnInput();
    if (advice !== undefined) context.warn(`${own.uartName} cannot receive: ${advice}`);
    return advice === undefined;
  }

  /** It lets go first, so that the receiver takes no edge of its making for a start bit. */
  private endFrame(): void {
    this.drive('rxMiso', undefined);
    this.core.context.scheduler.cancel(this.step);
    Object.assign(this.state, { frame: noFrame(), isCarrying: false });
  }

  private handOver(): void {
    const { state } = this;
    Object.assign(state, { isCarrying: false, isOverdue: false, knock: 'none' });
    this.core.storeReceived(state.queue[state.next++]);
  }

  private noticeWaking(): void {
    if (this.state.knock === 'unanswered') this.state.knock = 'answered';
    if (this.state.isOverdue) this.handOver();
    this.sendIfAllowed();
  }

  /** PERCFG may have moved the signal since the last time. */
  private drive(signal: 'rxMiso' | 'ctsSsn', level: Level | undefined): void {
    const { ports } = this.core.context;
    const { pin } = this.core.pins[signal];
    const previous = this.state.driven[signal];
    const index = (this.state.driven[signal] = level === undefined ? NO_PIN : pinIndex(pin));
    if (previous !== NO_PIN && previous !== index) ports.driveWeakly(PINS[previous], undefined);
    if (level !== undefined) ports.driveWeakly(pin, level);
  }
}
