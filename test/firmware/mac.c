/* A small 802.15.4 MAC that any number of nodes can run. Each takes its address from the factory's IEEE address.
 * About every PERIOD ticks of the sleep timer, a node sends a frame to the last node that it heard, with CSMA-CA by the
 * strobe processor, and retries until that is acknowledged. Until it has heard anyone, it broadcasts.
 * Between interrupts the CPU is idle, or with POLLING runs a main loop. */
#include <cc2530.h>
#include <stdint.h>

#ifndef PERIOD
#define PERIOD 4096 /* a power of two */
#endif
#define CHANNEL 15
#define PAN 0x1a62
#define PAYLOAD_SIZE 20
#define MAX_BACKOFFS 5
#define MAX_TRIES 4

#define XREG(address) (*(volatile __xdata uint8_t *)(address))
#define IEEE_ADDRESS(n) XREG(0x780c + (n))

enum { WAITX = 0xbc, RANDXY = 0xbd, LABEL = 0xbb, DECZ = 0xc5, INCMAXY = 0xc8, WAIT = 0x80, RPT = 0xa0 };
enum { SSTOP = 0xd2, STXON = 0xd9, ISSTART = 0xe1, ISRXON = 0xe3 };
enum { ISFLUSHRX = 0xed, ISFLUSHTX = 0xee };
enum { IF_CCA = 0, IF_SFD = 1, IF_Z_ZERO = 6, IF_RSSI_VALID = 7, NOT = 8 };
#define SKIP(count, condition) ((count) << 4 | (condition))
#define WHILE(condition) SKIP(0, condition)
enum { RXPKTDONE = 0x40, CSP_STOP = 0x10, FIFO = 0x80, FIFOP = 0x40, CRC_OK = 0x80 };

volatile __xdata __at(0x1000) struct {
  uint16_t sent, acknowledged, retries, failed, received, damaged;
} counts;

static volatile __bit is_due, is_stopped, is_acknowledged, has_peer;
static __xdata uint8_t peer[8], frame[127];
static uint8_t sequence;
static volatile __data uint8_t idle_bit;

void on_alarm(void) __interrupt(5) {
  STIF = 0;
  is_due = 1;
  idle_bit = 0;
}

static void read_frame(void) {
  uint8_t length = RFD & 0x7f, at;
  for (at = 0; at < length; at++) frame[at] = RFD;
  if (!(frame[length - 1] & CRC_OK)) {
    counts.damaged++;
  } else if (length == 5) {
    if (frame[2] == sequence) is_acknowledged = 1;
  } else {
    counts.received++;
    for (at = 0; at < 8; at++) peer[at] = frame[length - 2 - PAYLOAD_SIZE - 8 + at];
    has_peer = 1;
  }
}

void on_radio(void) __interrupt(16) {
  S1CON = 0;
  if (RFIRQF1 & CSP_STOP) {
    RFIRQF1 = (uint8_t)~CSP_STOP;
    is_stopped = 1;
    idle_bit = 0;
  }
  RFIRQF0 = (uint8_t)~RXPKTDONE;
  while ((FSMSTAT1 & (FIFO | FIFOP)) == (FIFO | FIFOP)) read_frame();
  if ((FSMSTAT1 & (FIFO | FIFOP)) == FIFOP) RFST = ISFLUSHRX;
}

#ifdef POLLING
#include "polling-tasks.h"
#define IDLE_UNTIL(condition) \
  while (!(condition)) run_tasks()
#else
/* A handler that runs between the test and the store makes the store harmless, so no wake-up is lost. */
#define IDLE_UNTIL(condition) \
  while (idle_bit = 1, !(condition)) PCON = idle_bit
#endif

static uint8_t noise_byte(void) {
  uint8_t byte = 0, count;
  for (count = 0; count < 8; count++) byte = byte << 1 | (XREG(0x61a7) & 1);
  return byte;
}

static void set_alarm(void) {
  uint32_t time = ST0;
  time |= (uint16_t)ST1 << 8;
  time |= (uint32_t)ST2 << 16;
  ADCCON1 |= 0x04;
  time += PERIOD / 2 + (((uint16_t)RNDH << 8 | RNDL) & (PERIOD - 1));
  while (!(STLOAD & 1)) continue;
  ST2 = time >> 16;
  ST1 = time >> 8;
  ST0 = time;
}

/* Timer 2 overflows once a backoff period. */
static void start_timer(void) {
  T2MSEL = 2;
  T2M0 = 10240 & 0xff;
  T2M1 = 10240 >> 8;
  T2CTRL = 1;
}

static void start_radio(void) {
  uint8_t at;
  for (at = 0; at < 8; at++) XREG(0x616a + at) = IEEE_ADDRESS(at);
  XREG(0x6172) = PAN & 0xff;
  XREG(0x6173) = PAN >> 8;
  XREG(0x6174) = 0xfe;
  XREG(0x6175) = 0xff;
  FREQCTRL = 11 + 5 * (CHANNEL - 11);
  CCACTRL0 = 0xf8;
  FIFOPCTRL = 127;
  FRMCTRL0 = 0x60;
  RFIRQM0 = RXPKTDONE;
  RFIRQM1 = CSP_STOP;
  RFST = ISRXON;
  while (!(RSSISTAT & 1)) continue;
  RNDL = noise_byte();
  RNDL = noise_byte() | 2;
}

static void load_frame(uint8_t is_unicast) {
  uint8_t at;
  RFST = ISFLUSHTX;
  RFD = 5 + (is_unicast ? 8 : 2) + 8 + PAYLOAD_SIZE + 2;
  RFD = is_unicast ? 0x61 : 0x41;
  RFD = is_unicast ? 0xcc : 0xc8;
  RFD = ++sequence;
  RFD = PAN & 0xff;
  RFD = PAN >> 8;
  EA = 0;
  for (at = 0; at < (is_unicast ? 8 : 2); at++) RFD = is_unicast ? peer[at] : 0xff;
  EA = 1;
  for (at = 0; at < 8; at++) RFD = IEEE_ADDRESS(at);
  for (at = 0; at < PAYLOAD_SIZE; at++) RFD = at;
}

/* Backs off until the channel is clear, sends, and waits for as long as an acknowledgment may take. */
static const uint8_t CSMA[] = {
    LABEL, RANDXY, WAITX, WHILE(NOT | IF_RSSI_VALID), SKIP(4, IF_CCA), INCMAXY | 5, DECZ, RPT | NOT | IF_Z_ZERO, SSTOP,
    STXON, WHILE(NOT | IF_SFD), WHILE(IF_SFD), WAIT | 4, SSTOP,
};

static void transmit(void) {
  CSPY = 3;
  CSPZ = MAX_BACKOFFS;
  is_stopped = 0;
  RFST = ISSTART;
  IDLE_UNTIL(is_stopped);
}

static void send(void) {
  uint8_t is_unicast = has_peer, tries;
  load_frame(is_unicast);
  is_acknowledged = 0;
  counts.sent++;
  for (tries = 1;; tries++) {
    transmit();
    if (!is_unicast) return;
    if (is_acknowledged || tries == MAX_TRIES) break;
    counts.retries++;
  }
  if (is_acknowledged) counts.acknowledged++;
  else counts.failed++;
}

void main(void) {
  uint8_t at;
  CLKCONCMD = 0x80;
  while (CLKCONSTA != 0x80) continue;
  for (at = 0; at < sizeof counts; at++) XREG(0x1000 + at) = 0;
  start_timer();
  start_radio();
  for (at = 0; at < sizeof CSMA; at++) RFST = CSMA[at];
  IEN2 = 1;
  STIE = 1;
  EA = 1;
  for (;;) {
    is_due = 0;
    set_alarm();
    IDLE_UNTIL(is_due);
    send();
  }
}
