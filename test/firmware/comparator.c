/* Sleeps in PM3, and counts the times that the comparator's rising output wakes it. */
#include <cc2530.h>

#define COMPARATOR (*(volatile __xdata unsigned char *)0x62d0)

volatile __xdata __at(0x1000) int wakes;

void on_port0(void) __interrupt(P0INT_VECTOR)
{
    P0IFG = 0;
    P0IF = 0;
    wakes++;
}

void main(void)
{
    wakes = 0;
    APCFG = 0x30;
    COMPARATOR = 0x02;
    P0IFG = 0;
    P0IEN = 0x20;
    P0IE = EA = 1;
    SLEEPCMD = 0x07;
    for (;;) PCON = 1;
}
