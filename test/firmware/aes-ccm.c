/* CCM by the procedure of SWRU191F §15.7, with a 13-byte nonce. The test fills in `job` and then sets `job.go`. */
#include <cc2530.h>
#include <stdint.h>
#include <string.h>

enum { CBC = 0x00, OFB = 0x20, CTR = 0x30, CBC_MAC = 0x50 };
enum { ENCRYPT = 0x00, DECRYPT = 0x02, LOAD_KEY = 0x04, LOAD_IV = 0x06, START = 0x01, READY = 0x08 };
enum { BY_CPU, BY_DMA_POLLED, BY_DMA_AND_INTERRUPT };

__xdata __at(0x0800) volatile struct {
  uint8_t go, route, decrypts, tag_length, header_length, length;
  uint8_t key[16], nonce[13], header[29], tag[16], text[64];
  uint8_t is_authentic;
} job;

static __xdata uint8_t descriptors[2][8], block[16], mac[16], blocks[128];
static volatile __data uint8_t blocks_left, last_control, is_busy;

static void start_next(void) {
  ENCCS = (--blocks_left ? ENCCS : last_control) | START;
}

void aes_done(void) __interrupt(4) {
  S0CON = 0;
  if (blocks_left) start_next();
  else is_busy = 0;
}

static void arm(uint8_t channel, uint16_t from, uint16_t to, uint8_t length, uint8_t trigger, uint8_t steps) {
  __xdata uint8_t *d = descriptors[channel - 1];
  d[0] = from >> 8, d[1] = from, d[2] = to >> 8, d[3] = to, d[4] = 0, d[5] = length, d[6] = trigger, d[7] = steps | 2;
  DMAARM = 1 << channel;
}

/* It waits for nothing between blocks, as TI's driver does not. */
static void exchange_by_cpu(__xdata uint8_t *in, __xdata uint8_t *out) {
  while (blocks_left) {
    uint8_t mode, portion, done, i;
    start_next();
    mode = ENCCS & 0x70;
    portion = out && (mode == OFB || mode == CTR) ? 4 : 16;
    for (done = 0; done < 16; done += portion) {
      for (i = 0; i < portion; i++) ENCDI = *in++;
      if (!out || mode == CBC_MAC) break;
      for (volatile uint8_t delay = 8; delay; delay--) {}
      for (i = 0; i < portion; i++) *out++ = ENCDO;
    }
  }
}

static void run(uint8_t control, __xdata uint8_t *in, __xdata uint8_t *out, uint8_t count) {
  uint8_t is_mac = control == (CBC_MAC | ENCRYPT);
  if (!count) return;
  ENCCS = control;
  last_control = is_mac ? CBC | ENCRYPT : control;
  blocks_left = count;
  if (job.route == BY_CPU) {
    exchange_by_cpu(in, out);
    return;
  }
  arm(1, (uint16_t)in, 0x70b1, 16 * count, 29, 0x40);
  if (out) arm(2, 0x70b2, (uint16_t)out, is_mac ? 16 : 16 * count, 30, 0x10);
  is_busy = ENCIE;
  do {
    start_next();
    while (is_busy || !(ENCCS & READY)) {}
  } while (blocks_left);
}

static void make_block(uint8_t flags, uint8_t last) {
  block[0] = flags;
  memcpy(block + 1, job.nonce, 13);
  block[14] = 0;
  block[15] = last;
}

static void authenticate(void) {
  uint8_t size = 16;
  memset(blocks, 0, sizeof blocks);
  run(CBC_MAC | LOAD_IV, blocks, 0, 1);
  make_block((job.header_length ? 0x40 : 0) | (job.tag_length - 2) << 2 | 1, job.length);
  memcpy(blocks, block, 16);
  if (job.header_length) {
    blocks[17] = job.header_length;
    memcpy(blocks + 18, job.header, job.header_length);
    size += (2 + job.header_length + 15) & 0xf0;
  }
  memcpy(blocks + size, job.text, job.length);
  run(CBC_MAC | ENCRYPT, blocks, mac, (size + job.length + 15) / 16);
}

static void cipher(uint8_t command) {
  make_block(1, 0);
  run(OFB | LOAD_IV, block, 0, 1);
  run(OFB | ENCRYPT, job.tag, job.tag, 1);
  if (command == ENCRYPT) { /* Decryption goes on with no new IV. */
    make_block(1, 1);
    run(CTR | LOAD_IV, block, 0, 1);
  }
  run(CTR | command, job.text, job.text, (job.length + 15) / 16);
}

void main(void) {
  DMA1CFGH = (uint16_t)descriptors >> 8;
  DMA1CFGL = (uint16_t)descriptors;
  EA = 1;
  for (;;) {
    job.go = 0;
    while (!job.go) {}
    S0CON = 0;
    ENCIE = job.route == BY_DMA_AND_INTERRUPT;
    run(LOAD_KEY, job.key, 0, 1);
    if (job.decrypts) cipher(DECRYPT);
    authenticate();
    job.is_authentic = !memcmp(mac, job.tag, job.tag_length);
    if (job.decrypts) continue;
    memcpy(job.tag, mac, 16);
    cipher(ENCRYPT);
  }
}
