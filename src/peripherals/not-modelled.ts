// The registers of peripherals that are not modelled, by name: SWRU191F Tables 2-1, 2-2 and 23-5 and §24.1.
// Each holds what is written to it, does nothing, and warns when firmware touches it.

import { hex } from '../../protocol/format.js';
import type { Coverage, Hardware } from '../chip/hardware.js';
import type { Feature } from '../chip/parts.js';
import { byteRegister, registerCell } from '../chip/register.js';

export interface MissingPeripheral {
  readonly name: string;
  /** Only parts with this feature have it. */
  readonly feature?: Feature;
  /** From each address, the names of consecutive registers. A dash skips an address. */
  readonly registers: Readonly<Record<number, string>>;
  /** Addresses that belong to it and have no name above: the first, and the last plus one. */
  readonly area?: readonly [number, number];
}

export const COVERAGE: Coverage = {
  peripheral: 'not-modelled',
  chapter: '23, 24',
  modelled: '',
  notModelled: 'The radio: its registers hold what is written, do nothing, and warn',
};

export const MISSING_PERIPHERALS: readonly MissingPeripheral[] = [
  { name: 'radio', registers: { 0x91: 'RFIRQF1', 0xbf: 'RFERRF', 0xd9: 'RFD', 0xe1: 'RFST', 0xe9: 'RFIRQF0' } },
  {
    name: 'radio',
    feature: '802.15.4',
    area: [0x6000, 0x6200],
    registers: {
      0x6180: 'FRMFILT0 FRMFILT1 SRCMATCH SRCSHORTEN0 SRCSHORTEN1 SRCSHORTEN2 SRCEXTEN0 SRCEXTEN1 SRCEXTEN2',
      0x6189: 'FRMCTRL0 FRMCTRL1 RXENABLE RXMASKSET RXMASKCLR FREQTUNE FREQCTRL TXPOWER TXCTRL FSMSTAT0 FSMSTAT1',
      0x6194: 'FIFOPCTRL FSMCTRL CCACTRL0 CCACTRL1 RSSI RSSISTAT RXFIRST RXFIFOCNT TXFIFOCNT',
      0x619d: 'RXFIRST_PTR RXLAST_PTR RXP1_PTR - TXFIRST_PTR TXLAST_PTR RFIRQM0 RFIRQM1 RFERRM OPAMPMC RFRND',
      0x61a8: 'MDMCTRL0 MDMCTRL1 FREQEST RXCTRL FSCTRL - FSCAL1 FSCAL2 FSCAL3 AGCCTRL0 AGCCTRL1 AGCCTRL2 AGCCTRL3',
      0x61b5: 'ADCTEST0 ADCTEST1 ADCTEST2 MDMTEST0 MDMTEST1 DACTEST0 DACTEST1 DACTEST2 ATEST PTEST0 PTEST1',
      0x61e0: 'CSPCTRL CSPSTAT CSPX CSPY CSPZ CSPT - - - - - RFC_OBS_CTRL0 RFC_OBS_CTRL1 RFC_OBS_CTRL2',
      0x61fa: 'TXFILTCFG',
    },
  },
  {
    name: 'radio',
    feature: 'BLE',
    area: [0x6000, 0x6200],
    registers: { 0x618d: 'RFSTAT', 0x61a9: 'ATEST - - - OPAMPMC RFC_OBS_CTRL0 RFC_OBS_CTRL1 RFC_OBS_CTRL2' },
  },
];

/** The group under which debuggers list all of these. */
export const NOT_MODELLED = 'not-modelled';

function namesByAddress({ registers, area = [0, 0] }: MissingPeripheral): Map<number, string> {
  const names = new Map<number, string>();
  for (let address = area[0]; address < area[1]; address++) names.set(address, '');
  for (const [start, list] of Object.entries(registers)) {
    list.split(' ').forEach((name, offset) => {
      if (name !== '-') names.set(Number(start) + offset, name);
    });
  }
  return names;
}

export function mountMissingPeripherals({ part, registers, warn }: Hardware): void {
  const isPresent = ({ feature }: MissingPeripheral): boolean => !feature || part.features.includes(feature);
  // Where two peripherals share an address, the one that the part has takes it.
  const ordered = MISSING_PERIPHERALS.toSorted((a, b) => Number(isPresent(b)) - Number(isPresent(a)));
  for (const peripheral of ordered) {
    const present = isPresent(peripheral);
    for (const [address, name] of namesByAddress(peripheral)) {
      if (registers.isMounted(registerCell(address))) continue;
      const what = name || `unnamed memory from ${hex(peripheral.area?.[0] ?? address)}`;
      const message = present
        ? `${what} (${peripheral.name}) is not modelled`
        : `${what} (${peripheral.name}) does not exist on the ${part.family}`;
      const report = (): void => warn(message);
      const declaration = byteRegister(name, address, 0x00, present ? 'R/W' : 'R');
      registers.mount(NOT_MODELLED, declaration, { afterRead: report, afterWrite: report });
    }
  }
}
