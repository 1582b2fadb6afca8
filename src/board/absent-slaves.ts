// Tells of firmware that addresses an I2C device which is not on the board, through the chip's module or on any two pins.

import { hex } from '../../protocol/common/format.js';
import { pinName, PINS } from '../core/pins.js';
import type { Chip } from '../soc/chip.js';
import type { AttachedDevice } from './attached-device.js';
import { answersTo } from './buses/i2c-slave.js';

/** The others are reserved by the I2C specification. */
export const I2C_ADDRESSES = { first: 0x08, last: 0x77 };
/** Firmware that scans the bus would get a hundred. */
export const MAX_ABSENT_SLAVES = 3;
const [NONE, ADDRESS_BITS] = [-1, 8];

/** By the pin that may be SCL, what has followed a START there. */
interface Transfer {
  sda: number;
  pulses: number;
  byte: number;
  /** The chip made SDA an input for the acknowledgement, which tells I2C from other buses. */
  hasListened: boolean;
  isAcknowledged: boolean;
}

const lowestOf = (pins: number): number => 31 - Math.clz32(pins & -pins);

type Report = (scl: string, sda: string, address: number, isSure: boolean) => void;

/** It goes by what the chip pulls low, since an empty board has no pull-ups. */
function watchPins({ ports, replayListeners, resetListeners }: Chip, report: Report): void {
  // Any two pins that toggle look like the start of one, over and over, so this must cost little.
  const transfers: Transfer[] = PINS.map(() => ({
    sda: 0,
    pulses: 0,
    byte: 0,
    hasListened: false,
    isAcknowledged: false,
  }));
  /** Each has a bit for every pin: those with a transfer, those of them that are past the address, and the low ones. */
  let [begun, addressed, lows] = [0, 0, 0];
  let lastFall = NONE;
  const isLow = (pin: number): boolean => ports.outputOf(PINS[pin]) === 0;

  function end(scl: number): void {
    begun &= ~(1 << scl);
    addressed &= begun;
  }

  function followClock(scl: number, transfer: Transfer): void {
    const { sda, pulses, byte } = transfer;
    if (!isLow(scl)) {
      if (transfer.pulses++ < ADDRESS_BITS) transfer.byte = (byte << 1) | Number(!isLow(sda));
      else addressed |= 1 << scl;
    } else if (pulses > ADDRESS_BITS) {
      end(scl);
      if (!transfer.isAcknowledged) report(pinName(PINS[scl]), pinName(PINS[sda]), byte >> 1, transfer.hasListened);
    }
  }

  function begin(scl: number, sda: number): void {
    const transfer = transfers[scl];
    end(scl);
    begun |= 1 << scl;
    transfer.sda = sda;
    transfer.pulses = transfer.byte = 0;
    transfer.hasListened = transfer.isAcknowledged = false;
  }

  function followEdge(pin: number): void {
    for (let rest = begun; rest !== 0; rest &= rest - 1) {
      const scl = lowestOf(rest);
      const transfer = transfers[scl];
      if (scl === pin) followClock(scl, transfer);
      else if (transfer.sda === pin && !isLow(scl) && transfer.pulses <= ADDRESS_BITS) end(scl);
    }
    if (isLow(pin) && lastFall !== NONE) begin(pin, lastFall);
    lastFall = isLow(pin) ? pin : NONE;
  }

  function followAcknowledgements(): void {
    for (let rest = addressed; rest !== 0; rest &= rest - 1) {
      const transfer = transfers[lowestOf(rest)];
      const sda = PINS[transfer.sda];
      transfer.hasListened ||= ports.outputOf(sda) === undefined;
      transfer.isAcknowledged ||= ports.isDrivenByBoard(sda) && ports.level(sda) === 0;
    }
  }

  /** Returns the pins that have changed. */
  function takeLows(port: number): number {
    const changed = ((ports.generalPurposeLows(port) << (8 * port)) ^ lows) & (0xff << (8 * port));
    lows ^= changed;
    return changed;
  }

  ports.driveListeners.push((port) => {
    followAcknowledgements();
    for (let rest = takeLows(port); rest !== 0; rest &= rest - 1) followEdge(lowestOf(rest));
    followAcknowledgements();
  });
  const forget = (): void => {
    begun = addressed = 0;
    lastFall = NONE;
    for (const port of [0, 1, 2]) takeLows(port);
  };
  replayListeners.add(forget);
  resetListeners.add(forget);
}

export function watchForAbsentSlaves(
  chip: Chip,
  devices: ReadonlyMap<string, AttachedDevice>,
  warn: (message: string) => void,
): void {
  const told = new Set<string>();
  const report: Report = (scl, sda, address, isSure) => {
    const place = `${hex(address, 2)} on ${scl === 'SCL' ? 'the I2C pins' : `SCL ${scl} and SDA ${sda}`}`;
    if (told.size >= MAX_ABSENT_SLAVES || told.has(place)) return;
    const slaves = [...devices.values()].flatMap(({ name, wiring: { pins }, state, i2cSlave }) =>
      i2cSlave ? [{ name, pins, state, slave: i2cSlave, isOnBus: pins.SCL === scl && pins.SDA === sda }] : [],
    );
    const named = slaves.filter(({ slave }) => answersTo(slave, address));
    if (address < I2C_ADDRESSES.first || address > I2C_ADDRESSES.last) return;
    if (named.some(({ isOnBus, state }) => isOnBus && state.isPowered)) return;
    if (!isSure && !slaves.some(({ isOnBus }) => isOnBus) && named.length === 0) return;
    const hints = [
      ...named.map(({ name, pins, isOnBus }) =>
        isOnBus ? `${name} has no supply` : `${name} has SCL on ${pins.SCL} and SDA on ${pins.SDA}`,
      ),
      ...slaves.filter(({ isOnBus }) => isOnBus).map(({ name, slave }) => `${name} is at ${hex(slave.address, 2)}`),
    ];
    told.add(place);
    warn(`no I2C device answers at ${place}: ${hints.at(0) ?? '`cc25emu devices` lists those that can be attached'}`);
  };
  watchPins(chip, report);
  chip.i2c.onAddressRefused = (address) => report('SCL', 'SDA', address, true);
}
