import { recordPins } from '../src/board/pin-recorder.js';
import type { SerialEnd } from '../src/board/serial-end.js';
import { CdcAcm } from '../src/board/usb/cdc-acm.js';
import { UsbHost } from '../src/board/usb/host.js';
import { Chip } from '../src/chip/chip.js';
import type { Part } from '../src/chip/parts.js';
import type { Ticks } from '../src/chip/time.js';
import type { Breakpoint } from '../src/debug/breakpoints.js';
import { Debugger, type Stop } from '../src/debug/debugger.js';
import type { TimedStimulus } from '../src/board/board.js';
import { traceChip } from '../src/debug/tracer.js';
import type { Device } from './devices.js';
import { FlashFile } from './files/flash-file.js';
import type { Firmware } from './files/load-firmware.js';
import { programElf } from './gdb/carrier/program-elf.js';
import { GdbServer } from './gdb/server.js';
import { DebugCable } from './probe/cable.js';
import { type ProbeOptions, Probes } from './probe/probes.js';
import { Recordings } from './recordings.js';
import { Runner } from './runner.js';
import type { SerialTarget } from './serial/port.js';
import { SerialLine } from './serial/serial-line.js';

export const STDERR = Symbol('stderr');

export interface MachineOptions extends ProbeOptions {
  readonly part: Part;
  readonly firmware: Firmware;
  readonly flashFile: string | undefined;
  readonly seed: number;
  readonly ieeeAddress: Uint8Array | undefined;
  readonly stimuli: readonly TimedStimulus[];
  readonly devices: readonly Device[];
  readonly uarts: readonly [SerialTarget, SerialTarget];
  /** With `none`, no USB host is plugged in. */
  readonly usbSerial: SerialTarget;
  readonly vcd: string | undefined;
  readonly trace: string | typeof STDERR | undefined;
  readonly gdbPort: number | undefined;
  readonly halt: boolean;
  /** Times real time; Infinity for as fast as it goes. */
  readonly speed: number;
  readonly timeLimit: Ticks | undefined;
  /** Code addresses, at any of which the run ends. */
  readonly until: readonly number[];
  readonly warn: (message: string) => void;
  /** A server has begun to accept. `name` is its flag. */
  readonly announce: (name: string, address: string) => void;
}

const MOST_FUNCTIONS_ON_DEMAND = 50;

export type Ending = 'time limit' | 'until' | 'quit';

/** One chip with its firmware, joined to the host: serial lines, gdb, probes, a flash file and the wall clock. */
export class Machine {
  readonly chip: Chip;
  readonly debug: Debugger;
  readonly lines: readonly SerialLine[];
  /** Settles when the run is over. Call `close` then. */
  readonly ended: Promise<Ending>;
  /** Where gdb and the probes are served, by flag, once started. */
  readonly addresses = new Map<string, string>();

  private readonly runner: Runner;
  private readonly probes: Probes;
  private readonly recordings = new Recordings({
    warn: (message) => this.warn(message),
    fail: (error) => this.end(error),
  });
  private stopTracing: (() => void) | undefined;
  private flashFile: FlashFile | undefined;
  private gdbServer: GdbServer | undefined;
  private settle: (ending: Ending | Error) => void = () => undefined;
  private readonly warned = new Set<string>();

  constructor(private readonly options: MachineOptions) {
    const { part, firmware, seed, ieeeAddress, host } = options;
    this.ended = new Promise((resolve, reject) => {
      this.settle = (ending) => (ending instanceof Error ? reject(ending) : resolve(ending));
    });
    const onWarning = (message: string, at: number): void => this.warn(`${firmware.symbols.describe(at)}: ${message}`);
    this.chip = new Chip(part, { seed, ieeeAddress, stimuli: options.stimuli, onWarning });
    for (const attach of options.devices) attach(this.chip);

    this.debug = new Debugger(this.chip, firmware.symbols);
    if (options.halt) this.debug.halt();
    this.stopAt(options.until.map((address) => ({ address })));
    this.runner = new Runner(this.debug, {
      ...options,
      mustWait: () => [this.recordings, ...this.lines].some(({ isCongested }) => isCongested),
      afterTurn: () => this.exchange(),
      onTimeLimit: () => this.end('time limit'),
    });
    const cable = new DebugCable(this.debug, (traffic) => this.runner.deliver(traffic));
    this.probes = new Probes(cable, (message) => this.warn(message));
    const ends = options.uarts.map((target, index): [string, SerialEnd, SerialTarget] => [
      `uart${index}`,
      this.chip.usarts[index],
      target,
    ]);
    if (options.usbSerial.kind !== 'none') {
      const usbHost = new UsbHost(this.chip, { warn: (message) => this.warn(message) });
      ends.push(['usb-serial', new CdcAcm(usbHost), options.usbSerial]);
    }
    this.lines = ends.map(
      ([name, end, target]) =>
        new SerialLine(end, target, {
          name,
          host,
          deliver: (input) => this.runner.deliver(input),
          announce: (address) => options.announce(name, address),
          warn: (message) => this.warn(message),
          quit: (error) => this.end(error ?? 'quit'),
        }),
    );
  }

  async start(): Promise<void> {
    const { chip, options } = this;
    const { gdbPort, host, flashFile } = options;
    if (flashFile !== undefined) this.flashFile = new FlashFile(flashFile, chip, (message) => this.warn(message));
    for (const { offset, bytes } of options.firmware.image.pages(chip.part.pageSize))
      chip.memory.program(offset, bytes);
    if (gdbPort !== undefined) {
      this.gdbServer = this.makeGdbServer();
      this.addresses.set('gdb', await this.gdbServer.listen({ host, port: gdbPort }));
    }
    for (const [name, address] of await this.probes.open(options)) this.addresses.set(name, address);
    // Opening a file empties it, so that waits until little else can fail.
    const isFile = ({ target }: SerialLine): number => Number(target.kind === 'file');
    for (const line of this.lines.toSorted((a, b) => isFile(a) - isFile(b))) await line.open();
    this.record();
    this.flashFile?.keep();
    for (const [name, address] of this.addresses) options.announce(name, address);
    this.runner.start();
  }

  end(ending: Ending | Error): void {
    this.runner.stop();
    this.settle(ending);
  }

  /** `exitCode` is for a gdb that waits for the chip. Throws if the flash cannot be saved. */
  close(exitCode: number): void {
    this.runner.stop();
    this.gdbServer?.reportExit(exitCode);
    this.gdbServer?.close();
    this.probes.close();
    for (const line of this.lines) line.close();
    const { flashFile } = this;
    this.flashFile = undefined;
    this.stopTracing?.();
    flashFile?.close();
    this.recordings.close();
  }

  private record(): void {
    const { chip, recordings } = this;
    const { vcd, trace, firmware } = this.options;
    if (vcd !== undefined) recordings.add(vcd, (write) => recordPins(chip, write));
    if (trace === STDERR) this.stopTracing = traceChip(chip, firmware.symbols, (line) => process.stderr.write(line));
    else if (trace !== undefined) recordings.add(trace, (write) => traceChip(chip, firmware.symbols, write));
  }

  private exchange(): void {
    this.recordings.flush();
    for (const line of this.lines) line.exchange();
  }

  private stopAt(goals: readonly Breakpoint[]): void {
    for (const goal of goals) this.debug.breakpoints.add(goal);
    this.debug.stopListeners.add((stop: Stop) => {
      // Output comes before a debugger's news of the stop.
      this.exchange();
      if (stop.reason === 'halt' || !this.debug.breakpoints.hits.some((hit) => goals.includes(hit))) return;
      for (const line of this.lines) line.finishSending();
      this.gdbServer?.reportExit(0);
      this.end('until');
    });
  }

  private makeGdbServer(): GdbServer {
    const { name, image, symbols } = this.options.firmware;
    // gdb waits two seconds for a reply, so a large program's ELF is made before gdb can ask for it.
    let elf = symbols.functions.length > MOST_FUNCTIONS_ON_DEMAND ? programElf(image, symbols, this.chip) : undefined;
    return new GdbServer({
      debug: this.debug,
      program: { path: `/${name}.elf`, contents: () => (elf ??= programElf(image, symbols, this.chip)) },
      onKill: () => this.end('quit'),
      warn: this.options.warn,
    });
  }

  private warn(message: string): void {
    if (!this.warned.has(message)) this.options.warn(message);
    this.warned.add(message);
  }
}
