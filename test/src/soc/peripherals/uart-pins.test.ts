// Pins and priorities are those of SWRU191F Table 7-1, §7.6.4 and §7.6.5.

import { describe, expect, it } from 'vitest';
import { makeChip } from '../../../support/chip.js';
import { CSR, PLACES, usartChip } from '../../../support/usart.js';

const OBSSEL5 = 0x6248;
/** In microseconds, at 250,000 baud. */
const BIT = 4;

function uart(place, settings = {}) {
  const bench = usartChip({ GCR: 14, CSR: CSR.UART | CSR.RE, ...place });
  const configure = (values) => {
    for (const [name, value] of Object.entries(values)) bench.chip.write(Number(name) || name, value);
  };
  configure(settings);
  const send = (byte) => (bench.set('DBUF', byte), bench.wait(11 * BIT));
  return { ...bench, configure, send };
}

describe('TX', () => {
  it.each(PLACES)('of UART $n is heard at location $location', (place) => {
    const { send, sent, chip } = uart(place);
    send(1);
    expect([sent(), chip.warnings]).toEqual([[1], []]);
  });

  it.each([
    [0, 0, { P0SEL: 0x04 }, 'set bit 3 of P0SEL', { P0SEL: 0x08 }],
    [1, 1, { P1SEL: 0x80 }, 'set bit 6 of P1SEL', { P1SEL: 0x40 }],
    [0, 1, { PERCFG: 0 }, 'set PERCFG.U0CFG to 1 for P1.5', { PERCFG: 1 }],
    [1, 0, { PERCFG: 2 }, 'set PERCFG.U1CFG to 0 for P0.4', { PERCFG: 0 }],
    [0, 0, { P2DIR: 0x80 }, 'set P2DIR.PRIP0 to 0', { P2DIR: 0 }],
    [1, 0, { P2DIR: 0xc0 }, 'set P2DIR.PRIP0 to 1', { P2DIR: 0x40 }],
    [0, 1, { PERCFG: 3, P2SEL: 0x40 }, 'set P2SEL.PRI3P1 to 0', { P2SEL: 0 }],
    [1, 1, { PERCFG: 0x22, P2SEL: 0x20 }, 'set P2SEL.PRI3P1 to 1 and PRI2P1 to 0', { P2SEL: 0x40 }],
    [0, 0, { APCFG: 0xff }, 'taken by bit 3 of APCFG', { APCFG: 0xf7 }],
    [0, 0, { PMUX: 0xb0 }, 'taken by PMUX.CKOEN', { PMUX: 0x30 }],
    [0, 1, { [OBSSEL5]: 0xfb }, 'taken by OBSSEL5.EN', { [OBSSEL5]: 0x7b }],
  ])('of UART %i at location %i is not heard after %o, and "%s" mends that', (n, location, fault, advice, remedy) => {
    const { send, sent, chip, configure, get } = uart({ n, location }, fault);
    send(1);
    send(2);
    expect([sent(), get('CSR') & CSR.TX_BYTE]).toEqual([[], CSR.TX_BYTE]);
    configure(remedy);
    send(3);
    expect([sent(), chip.warnings]).toEqual([[3], [expect.stringContaining(advice)]]);
  });

  it.each([
    ['gained', 0.25, [1]],
    ['gained', 3, []],
    ['lost', 8.5, []],
    ['lost', 9.5, [1]],
  ])('with its pin %s after %d bits gives %j', (change, bits, bytes) => {
    const { set, wait, configure, sent, chip } = uart({ hasPins: change === 'lost' });
    set('DBUF', 1);
    wait(bits * BIT);
    configure({ P0SEL: change === 'lost' ? 0 : 0x08 });
    wait(10 * BIT);
    expect([sent(), chip.warnings.length]).toEqual([bytes, 1 - bytes.length]);
  });

  it('without its pin has no bytes in flight', () => {
    const { set, usart } = uart({ hasPins: false });
    set('DBUF', 1);
    set('DBUF', 2);
    expect(usart.bytesInFlight).toEqual([]);
  });
});

describe('RX', () => {
  it('needs no PxSEL bit (§7.6)', () => {
    const { usart, wait, get, chip } = uart({ hasPins: false });
    usart.receiveFromHost([7]);
    wait(11 * BIT);
    expect([get('DBUF'), chip.warnings]).toEqual([7, []]);
  });

  it.each([
    [0, { P0SEL: 0x08, P0DIR: 0xff }, 'clear bit 2 of P0DIR', { P0DIR: 0xfb }],
    // After a reset USART 0 is an SPI master, with its clock on P0.5.
    [1, { P2DIR: 0 }, 'set P2DIR.PRIP0 to 1', { P2DIR: 0x40 }],
  ])('of UART %i gets nothing while the chip drives its pin by %o', (n, fault, advice, remedy) => {
    const { usart, wait, get, chip, configure } = uart({ n }, fault);
    usart.receiveFromHost([7]);
    wait(100 * BIT);
    expect([usart.bytesWaiting, chip.warnings]).toEqual([1, [expect.stringContaining(advice)]]);
    configure(remedy);
    wait(11 * BIT);
    expect(get('DBUF')).toBe(7);
  });
});

// A floating pin holds its level, and a UART's line idles high.
it.each([false, true])('TX floats high once the USART lets go of it, if it is watched: %s', (isWatched) => {
  const chip = makeChip();
  if (isWatched) chip.ports.watch({ port: 0, bit: 3 }, () => undefined);
  // The first byte sets P0IFG.3, after which no edge of TX has an effect.
  for (const [name, value] of Object.entries({ P0SEL: 0x0c, U0CSR: 0x80, U0GCR: 16, U0DBUF: 0 }))
    chip.write(name, value);
  chip.clocksPass(400);
  chip.write('U0DBUF', 0);
  chip.clocksPass(60);
  // The port sees TX low, amid the second.
  chip.write('P0DIR', 1);
  chip.clocksPass(400);
  // An SPI slave does not drive MOSI.
  chip.write('U0CSR', 0x20);
  expect(chip.ports.level({ port: 0, bit: 3 })).toBe(1);
});
