/* A composite USB device: a CDC ACM port that echoes, and a HID-like interface with an interrupt endpoint each way.
   It works from the USB interrupt, moves the port's bytes by DMA, and sleeps in PM1 while suspended.
   With TIED it is for a board that has no switch for the pull-up. */
#include <cc2530.h>
#include <stdint.h>

#define PACKET 64
#define WORD(value) (value) & 0xff, (value) >> 8

enum { VENDOR_STATUS = 1, VENDOR_RESET, VENDOR_REPLUG, VENDOR_STALL };

static const uint8_t device[] = {18, 1, WORD(0x0200), 0xef, 2, 1, 32, WORD(0x1209), WORD(0x0001), WORD(0x0100), 0, 0, 0, 1};
static const uint8_t configuration[] = {
    9, 2, WORD(94), 3, 1, 0, 0xa0, 25,
    9, 4, 0, 0, 2, 3, 0, 0, 0,           /* HID */
    9, 0x21, WORD(0x0111), 0, 1, 0x22, WORD(0),
    7, 5, 0x81, 3, WORD(8), 4,
    7, 5, 0x01, 3, WORD(8), 4,
    9, 4, 1, 0, 1, 2, 2, 0, 0,           /* ACM */
    5, 0x24, 0, WORD(0x0110),
    5, 0x24, 6, 1, 2,
    4, 0x24, 2, 2,
    7, 5, 0x82, 3, WORD(8), 16,
    9, 4, 2, 0, 2, 0x0a, 0, 0, 0,        /* its data */
    7, 5, 0x84, 2, WORD(PACKET), 0,
    7, 5, 0x04, 2, WORD(PACKET), 0,
};

static struct { uint8_t type, request; uint16_t value, index, length; } setup;
/* What VENDOR_STATUS reports. */
static struct { uint8_t coding[7], lines, suspends; } status;
static const uint8_t *source;
static uint8_t left, isSending, isReceiving, isConfigured;
static volatile uint8_t isSuspended, order;
static __xdata uint8_t dma[8] = {0x62, 0x28, 0x62, 0x28, 0, 0, 0x20, 0x02};

static void startPll(void) {
  USBCTRL = 0x03;
  while (!(USBCTRL & 0x80));
}

static void reply(const uint8_t *bytes, uint8_t length) {
  source = bytes;
  left = setup.length < length ? setup.length : length;
  isSending = 1;
}

static void configure(void) {
  USBINDEX = 1;
  USBMAXI = USBMAXO = 1;
  USBINDEX = 4;
  USBMAXI = USBMAXO = PACKET / 8;
  USBCSIH = 0x21;
  USBCSOH = 0x01;
  isConfigured = 1;
}

/* Returns 0 for a request that it does not know. */
static uint8_t obey(void) {
  switch (setup.type << 8 | setup.request) {
  case 0x8006:
    if (setup.value == 0x0100) reply(device, sizeof device);
    if (setup.value == 0x0200) reply(configuration, sizeof configuration);
    return isSending;
  case 0x0005: USBADDR = setup.value; break;
  case 0x0009: configure(); break;
  case 0x0003: break;
  case 0x0201: USBINDEX = 4; USBCSIL = 0x40; break;
  case 0x2120: return isReceiving = setup.index == 1;
  case 0x2122: status.lines = setup.value; break;
  case 0xc000 | VENDOR_STATUS: reply((uint8_t *)&status, sizeof status); break;
  case 0x4000 | VENDOR_STALL: USBINDEX = 4; USBCSIL = 0x10; break;
  case 0x4000 | VENDOR_RESET:
  case 0x4000 | VENDOR_REPLUG: order = setup.request; break;
  default: return 0;
  }
  return 1;
}

static void serveEndpoint0(void) {
  uint8_t n, cs0;
  USBINDEX = 0;
  cs0 = USBCS0;
  if (cs0 & 0x14) {
    USBCS0 = 0x80;
    isSending = isReceiving = 0;
  }
  if ((cs0 & 0x01) && isReceiving) {
    for (n = 0; n < sizeof status.coding; n++) status.coding[n] = USBF0;
    isReceiving = 0;
    USBCS0 = 0x48;
  } else if (cs0 & 0x01) {
    for (n = 0; n < 8; n++) ((uint8_t *)&setup)[n] = USBF0;
    n = obey();
    USBINDEX = 0;
    USBCS0 = !n ? 0x60 : setup.length ? 0x40 : 0x48;
  }
  if (isSending && !(USBCS0 & 0x02)) {
    for (n = 0; n < 32 && left; n++, left--) USBF0 = *source++;
    isSending = n == 32;
    USBCS0 = isSending ? 0x02 : 0x0a;
  }
}

static void echo(void) {
  USBINDEX = 4;
  while ((USBCSOL & 0x01) && !(USBCSIL & 0x11)) {
    if ((dma[5] = USBCNTL)) {
      DMAARM = 1;
      for (uint8_t wait = 4; wait; wait--) __asm__("nop");
      DMAREQ = 1;
      while (DMAARM & 1);
    }
    USBCSOL = 0;
    USBCSIL = 0x01;
  }
}

/* Each report is answered by its complement, and the number of the frame in which it came. */
static void answerReport(void) {
  USBINDEX = 1;
  if (!(USBCSOL & 0x01) || (USBCSIL & 0x01)) return;
  USBF1 = ~USBF1;
  USBF1 = USBFRML;
  USBCSOL = 0;
  USBCSIL = 0x01;
}

void usbInterrupt(void) __interrupt(6) {
  uint8_t common;
  startPll();
  common = USBCIF;
  if (common & 0x04) {
    isSending = isReceiving = isConfigured = 0;
    USBCIE = 0x07;
    USBPOW = 0x01;
  }
  if (common & 0x01) status.suspends++;
  if (common & 0x07) isSuspended = (common & 0x07) == 0x01;
  if (USBIIF & 0x01) serveEndpoint0();
  (void)USBOIF;
  if (isConfigured) {
    echo();
    answerReport();
  }
  P2IFG = 0;
  P2IF = 0;
}

/* A button on P0.0 wakes the chip, which then wakes the host. */
void buttonInterrupt(void) __interrupt(13) {
  P0IFG = 0;
  P0IF = 0;
}

static void waitMilliseconds(uint8_t count) {
  while (count--)
    for (uint8_t edges = 33; edges; edges--) {
      while (SLEEPSTA & 1);
      while (!(SLEEPSTA & 1));
    }
}

static void suspend(void) {
  USBCTRL = 0x01;
  while (USBCTRL & 0x80);
  SLEEPCMD = 0x05;
  PCON = 1;
  __asm__("nop");
  SLEEPCMD = 0x04;
  startPll();
  if (!isSuspended) return;
  isSuspended = 0;
  USBPOW = 0x05;
  waitMilliseconds(10);
  USBPOW = 0x01;
}

void main(void) {
  CLKCONCMD = 0x80;
  while (CLKCONSTA != 0x80);
  DMA0CFGH = (uint16_t)dma >> 8;
  DMA0CFGL = (uint16_t)dma;
  startPll();
#ifndef TIED
  P1DIR = 0x01;
#endif
  PICTL = P0IEN = 0x01;
  P2IEN = 0x20;
  IEN2 = 0x02;
  P0IE = 1;
  EA = 1;
  for (;;) {
    if (isSuspended) suspend();
    if (order) waitMilliseconds(2);
    if (order == VENDOR_RESET) for (WDCTL = 0x0b;;);
    if (order == VENDOR_REPLUG) {
      P1_0 = order = 0;
      P1_0 = 1;
    }
  }
}
