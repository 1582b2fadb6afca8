/* Correct firmware that comes close to each fault, under frequent interrupts. It reaches done() if every result is right. */
#include <cc2530.h>
#include <stdint.h>
#include <string.h>

#ifndef ROUNDS
#define ROUNDS 100
#endif

struct record {
    uint8_t kind : 2, spare : 3, urgent : 1;
    int8_t trim : 3;
    uint16_t unused;
    uint32_t stamp;
};

/* Not cleared by the start-up code. */
__xdata __at(0x1000) struct record original;
__xdata __at(0x1010) struct record copies[2];
__xdata __at(0x1040) uint8_t received[4];
__xdata __at(0x1050) uint8_t descriptor[8];
__xdata __at(0x1060) uint8_t leftovers[8];

static volatile __data uint8_t ticks;
static volatile uint8_t *volatile waiter;

void done(void) {}

static void expect(uint8_t truth) {
    while (!truth) {}
}

#pragma nooverlay

/* Not reentrant, but never interrupted while that matters. The static is shared on purpose. */
static uint8_t take_ticket(void) __critical {
    static uint8_t next;
    volatile uint8_t ticket = next;
    next = ticket + 1;
    return ticket;
}

/* Not declared reentrant, but it keeps nothing in memory. */
static void blink(void) {
    P1_0 = !P1_0;
}

/* It calls functions, so it pushes every register. */
void tick(void) __interrupt(T4_VECTOR) {
    ticks++;
    take_ticket();
    blink();
    if (waiter)
        *waiter = 1;
}

static void wait_for_tick(void) {
    volatile uint8_t has_come = 0;
    __critical { waiter = &has_come; }
    while (!has_come) {}
    __critical { waiter = NULL; }
}

static void copy_by_dma(uint16_t from, __xdata void *to, uint8_t length, uint8_t increments) {
    descriptor[0] = from >> 8;
    descriptor[1] = from;
    descriptor[2] = (uint16_t)to >> 8;
    descriptor[3] = (uint16_t)to;
    descriptor[4] = 0;
    descriptor[5] = length;
    descriptor[6] = 0x20;
    descriptor[7] = increments;
    DMA0CFGH = (uint16_t)descriptor >> 8;
    DMA0CFGL = (uint16_t)descriptor & 0xff;
    DMAARM = 0x01;
    DMAREQ = 0x01;
    while (DMAARM & 0x01) {}
}

static void use(__xdata struct record *record) {
    expect(record->kind == 2 && record->urgent && record->trim == -2 && record->stamp == 70000);
    P2 = record->kind;
}

/* As a bit-banged receiver does. SDCC shifts by adding a byte to itself. */
static void shift_in(void) {
    uint8_t bit;
    for (bit = 0; bit < 8; bit++)
        leftovers[5] = leftovers[5] << 1 | bit & 1;
    expect(leftovers[5] == 0x55);
}

void main(void) {
    uint16_t round;
    T4CC0 = 250;
    T4CCTL0 = 0x44;
    T4CTL = 0x32;
    T4IE = 1;
    EA = 1;

    original.kind = 2;
    original.urgent = 1;
    original.trim = -2;
    original.stamp = 70000;
    for (round = 0; round < ROUNDS; round++) {
        copies[0] = original;
        copy_by_dma((uint16_t)&copies[0], &copies[1], sizeof original, 0x50);
        use(&copies[1]);
        /* A sum of what was never written, which interrupts then push and which nothing uses. */
        leftovers[0] = leftovers[1] + leftovers[2] * leftovers[3];
        expect((leftovers[4] & 0xf0 | 1) != 0);
        take_ticket();
        blink();
    }
    copy_by_dma(0x624a, received, sizeof received, 0x10);
    expect(received[3] == 0xa5);
    shift_in();
    wait_for_tick();
    expect(ticks != 0);
    done();
    for (;;) {}
}
