/* Sleeps in PM2, and notes the sleep timer's capture of each rising edge on P0.1 by the procedure of SWRU191F §11.3. */
#include <cc2530.h>

volatile __xdata __at(0x1e00) unsigned char stamps[2][3];
static unsigned char taken;

void on_port0(void) __interrupt(P0INT_VECTOR)
{
    while (!STCS) {}
    stamps[taken][0] = STCV0;
    stamps[taken][1] = STCV1;
    stamps[taken][2] = STCV2;
    taken++;
    STCS = 0;
    while (SLEEPSTA & 1) {}
    while (!(SLEEPSTA & 1)) {}
    P0IFG = 0;
    P0IF = 0;
}

void main(void)
{
    STCC = 0x01;
    P0IEN = 0x02;
    P0IE = EA = 1;
    SLEEPCMD = 0x06;
    for (;;)
        PCON = 1;
}
