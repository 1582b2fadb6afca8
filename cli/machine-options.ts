import { InputError } from '../protocol/input-error.js';
import { flashOffsetOf, isCodeAddress } from '../src/chip/banks.js';
import { DEFAULT_PART_NAME, type Part } from '../src/chip/parts.js';
import { ADDRESS_FORMS } from '../src/firmware/hex-image.js';
import { LARGEST_FLASH } from '../src/firmware/image.js';
import { parseDevice } from '../stub/devices.js';
import { blankFirmware, type Firmware, loadFirmware } from '../stub/files/load-firmware.js';
import { requireDistinctOutputs, statusOf } from '../stub/files/read-file.js';
import { type MachineOptions, STDERR } from '../stub/machine.js';
import type { SerialTarget } from '../stub/serial/port.js';
import { parseStimulus, parseTime, STIMULUS_KINDS } from '../stub/values.js';
import { DEFAULT_DEBUG_PORT, DEFAULT_GDB_PORT, DEFAULT_HOST, type FirmwareFlags, type RunFlags } from './flags.js';
import { say, warn } from './report.js';
import * as values from './values.js';

const ifGiven = <Value>(text: string | undefined, parse: (text: string) => Value): Value | undefined =>
  text === undefined ? undefined : parse(text);

export function firmwareFrom(flags: FirmwareFlags): { part: Part; firmware: Firmware } {
  const part = values.parsePart(flags.chip ?? DEFAULT_PART_NAME);
  const notFolder = flags.source?.find((path) => !statusOf(path)?.isDirectory());
  if (notFolder !== undefined) throw new InputError(`--source ${notFolder}: no such folder`);
  const options = {
    part,
    addressForm: ADDRESS_FORMS.find((form) => form === flags['hex-addresses']),
    binOffset: ifGiven(flags['bin-offset'], (text) => values.parseNumber('bin-offset', text, LARGEST_FLASH - 1)),
    sourceFolders: flags.source,
    warn,
  };
  return { part, firmware: flags.firmware === undefined ? blankFirmware() : loadFirmware(flags.firmware, options) };
}

function serialTargetsFrom(flags: RunFlags, part: Part): Pick<MachineOptions, 'uarts' | 'usbSerial'> {
  const others = (['uart1', 'usb-serial'] as const).map((name) =>
    values.parseSerialTarget(name, flags[name] ?? 'none'),
  );
  const isStdio = ({ kind }: SerialTarget): boolean => kind === 'stdio';
  const uart0 = values.parseSerialTarget('uart0', flags.uart0 ?? (others.some(isStdio) ? 'none' : 'stdio'));
  if ([uart0, ...others].filter(isStdio).length > 1)
    throw new InputError('only one of --uart0, --uart1 and --usb-serial can be stdio');
  const [uart1, usbSerial] = others;
  if (usbSerial.kind !== 'none' && !part.features.includes('USB'))
    throw new InputError(`--usb-serial: the ${part.family} has no USB; use --chip cc2531 or --chip cc2540`);
  return { uarts: [uart0, uart1], usbSerial };
}

export function machineOptionsFrom(flags: RunFlags): MachineOptions {
  const portOf = (name: 'gdb' | 'debug-port', usual: number): number | undefined =>
    ifGiven(flags[name], (text) => (text === '' ? usual : values.parsePort(name, text)));
  const ptyOf = (name: 'cclib' | 'ccloader'): string | undefined =>
    ifGiven(flags[name], (text) => values.parsePty(name, text));
  const debuggers = {
    gdbPort: portOf('gdb', DEFAULT_GDB_PORT),
    debugPort: portOf('debug-port', DEFAULT_DEBUG_PORT),
    cclib: ptyOf('cclib'),
    ccloader: ptyOf('ccloader'),
  };
  const hasDebugger = Object.values(debuggers).some((place) => place !== undefined);
  if (!hasDebugger && flags.halt)
    throw new InputError('--halt waits for a debugger, so it needs --gdb or --debug-port');
  if (!hasDebugger && flags.firmware === undefined && flags.flash === undefined) {
    throw new InputError('name a firmware file or a --flash file, or add --gdb or --debug-port to load one');
  }
  if (flags.host?.trim() === '') throw new InputError('--host needs an address, such as 127.0.0.1');
  const { part, firmware } = firmwareFrom(flags);
  const isCode = (address: number): boolean =>
    isCodeAddress(address) && (address <= 0xffff || flashOffsetOf(address) < part.flashSize);
  const { uarts, usbSerial } = serialTargetsFrom(flags, part);
  const serialPaths = [...uarts, usbSerial].map((target) => ('path' in target ? target.path : undefined));
  const outputs = [
    flags.flash,
    flags.vcd,
    flags.trace || undefined,
    debuggers.cclib,
    debuggers.ccloader,
    ...serialPaths,
  ];
  requireDistinctOutputs(outputs, firmware.paths);
  const isBounded = flags.for !== undefined || flags.until !== undefined;
  return {
    part,
    firmware,
    flashFile: flags.flash,
    ...debuggers,
    seed: values.parseNumber('seed', flags.seed ?? '0', 0xffffffff),
    ieeeAddress: ifGiven(flags.ieee, (text) => values.parseIeeeAddress(text, part)),
    stimuli: STIMULUS_KINDS.flatMap((kind) => (flags[kind] ?? []).map((text) => parseStimulus(kind, text))),
    devices: (flags.device ?? []).map((text) => parseDevice(text, part)),
    vcd: flags.vcd,
    trace: flags.trace === '' ? STDERR : flags.trace,
    uarts,
    usbSerial,
    host: flags.host ?? DEFAULT_HOST,
    halt: flags.halt ?? false,
    speed: values.parseSpeed(flags.speed ?? (isBounded ? 'max' : 'realtime')),
    timeLimit: ifGiven(flags.for, (text) => parseTime('for', text)),
    until: ifGiven(flags.until, (text) => values.parseGoal(text, firmware.symbols, isCode)) ?? [],
    warn,
    announce: (name, address) => say(`${name}: listening on ${address}`),
  };
}
