/* Sends an IR code as SWRU191F 9.9.2 describes, with DMA feeding Timer 1, while the CPU idles. */
#include <cc2530.h>
#include <stdint.h>

/* In carrier periods: marks of 8, 3, 0 and 5, each in a period of 12, and then silence. */
static __xdata uint16_t marks[] = {3, 0, 5, 0};
static __xdata uint8_t descriptor[8];
static volatile __xdata __at(0x1e00) uint8_t periods;

void on_timer1(void) __interrupt(T1_VECTOR)
{
    T1STAT = ~0x01;
    if (++periods == 5)
        T1CTL = 0;
}

void main(void)
{
    CLKCONCMD = 0x80;
    while (CLKCONSTA != 0x80) {}
    periods = 0;

    /* A word to T1CC1, at its place in the array, on each compare of channel 0. */
    descriptor[0] = (uint16_t)marks >> 8;
    descriptor[1] = (uint8_t)marks;
    descriptor[2] = 0x62;
    descriptor[3] = 0xa8;
    descriptor[5] = 4;
    descriptor[6] = 0x80 | 2;
    descriptor[7] = 0x40;
    DMA0CFGH = (uint16_t)descriptor >> 8;
    DMA0CFGL = (uint8_t)descriptor;
    DMAARM = 1;

    /* Table 9-2: 211 counts of 4 clocks. */
    T3CC0 = 210;
    T3CC1 = 70;
    T3CCTL1 = 0x24;
    T1CC0L = 11;
    T1CC0H = 0;
    T1CC1L = 8;
    T1CC1H = 0;
    T1CCTL0 = 0x44;
    T1CCTL1 = 0x24;
    IRCTL = 1;
    T1CNTL = 0;
    T1CTL = 0x02;
    PERCFG = 0x40;
    P1SEL = 0x02;
    T1IE = EA = 1;
    T3CTL = 0x56;
    for (;;)
        PCON = 1;
}
