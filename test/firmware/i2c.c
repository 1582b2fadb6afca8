/* Reads a thermometer as a polling I2C master, and then serves the reading as a slave, by interrupt.
   A byte written to the slave chooses where in `reading` the next read begins. */
#include <cc2530.h>
#include <stdint.h>

__xdata __at(0x6230) volatile uint8_t I2CCFG;
__xdata __at(0x6231) volatile uint8_t I2CSTAT;
__xdata __at(0x6232) volatile uint8_t I2CDATA;
__xdata __at(0x6233) volatile uint8_t I2CADDR;
enum { ENS1 = 0x40, STA = 0x20, STO = 0x10, SI = 0x08, AA = 0x04, FASTEST = 0x82 };
enum { THERMOMETER = 0x48, OWN_ADDRESS = 0x21 };

static __data uint8_t reading[2], place;

void serve(void) __interrupt(6) {
  uint8_t status = I2CSTAT;
  P2IF = 0;
  if (status == 0x80) place = I2CDATA;
  if (status == 0xa8 || status == 0xb8) I2CDATA = reading[place++ & 1];
  I2CCFG &= ~SI;
}

static uint8_t exchange(uint8_t byte) {
  I2CDATA = byte;
  I2CCFG &= ~SI;
  while (!(I2CCFG & SI)) {}
  return I2CDATA;
}

/* SI is cleared before STA is set, in the order of TI's driver. */
static void start(uint8_t address) {
  I2CCFG &= ~SI;
  I2CCFG |= STA;
  while (!(I2CCFG & SI)) {}
  I2CCFG &= ~STA;
  exchange(address);
}

void main(void) {
  I2CCFG = ENS1 | AA | FASTEST;
  start(THERMOMETER << 1);
  exchange(0);
  start(THERMOMETER << 1 | 1);
  reading[0] = exchange(0);
  I2CCFG &= ~AA;
  reading[1] = exchange(0);
  I2CCFG |= STO;
  I2CCFG &= ~SI;
  while (I2CCFG & STO) {}

  I2CADDR = OWN_ADDRESS << 1;
  I2CCFG |= AA;
  P2IF = 0;
  IEN2 |= 0x02;
  EA = 1;
  for (;;) PCON = 1;
}
