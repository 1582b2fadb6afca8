/* Takes three interrupts in timer mode, then feeds the watchdog for 10 ms and hangs. After the reset it only notes the cause. */
#include <cc2530.h>

volatile __xdata __at(0x1e00) unsigned char ticks;
volatile __xdata __at(0x1e01) unsigned char cause;

void on_interval(void) __interrupt(WDT_VECTOR)
{
    WDTIF = 0;
    ticks++;
}

void main(void)
{
    unsigned char feeds, start;

    cause = (SLEEPSTA >> 3) & 3;
    while (cause != 0) {}

    ticks = 0;
    IEN2 = 0x20;
    EA = 1;
    WDCTL = 0x0f;
    while (ticks < 3)
        PCON = 1;
    WDCTL = 0x00;

    WDCTL = 0x0b;
    for (feeds = 0; feeds < 10; feeds++) {
        start = ST0;
        while ((unsigned char)(ST0 - start) < 32) {}
        WDCTL = 0xa0;
        WDCTL = 0x50;
    }
    for (;;) {}
}
