/* Learns an IR carrier as SWRU191F 9.9.4.1 suggests: DMA collects Timer 3's captures, until Timer 4 times out. */
#include <cc2530.h>
#include <stdint.h>

#define SAMPLES 8

static __xdata uint8_t captures[SAMPLES];
static __xdata uint8_t descriptor[8];
static volatile __xdata __at(0x1e00) uint8_t periods[SAMPLES - 1];
static volatile __xdata __at(0x1e07) uint8_t timeOuts;

void on_timer4(void) __interrupt(T4_VECTOR)
{
    T4OVFIF = 0;
    timeOuts++;
}

void main(void)
{
    uint8_t at;
    CLKCONCMD = 0x80;
    while (CLKCONSTA != 0x80) {}
    timeOuts = 0;

    /* A byte from T3CC1 on each capture of channel 1. */
    descriptor[0] = 0x70;
    descriptor[1] = 0xcf;
    descriptor[2] = (uint16_t)captures >> 8;
    descriptor[3] = (uint8_t)captures;
    descriptor[5] = SAMPLES;
    descriptor[6] = 8;
    descriptor[7] = 0x10;
    DMA0CFGH = (uint16_t)descriptor >> 8;
    DMA0CFGL = (uint8_t)descriptor;
    DMAARM = 1;

    P1SEL = 0x10;
    T3CCTL1 = 0x01;
    T3CTL = 0x50;
    /* 250 counts of 4 us. */
    T4CC0 = 250;
    T4CTL = 0xf9;
    T4IE = EA = 1;
    PCON = 1;
    __asm__("nop");
    for (at = 0; at < SAMPLES - 1; at++)
        periods[at] = captures[at + 1] - captures[at];
    for (;;) {}
}
