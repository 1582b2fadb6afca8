/* Follows a workload's run(), and reports its checksum: in result[] on the chip, on stdout on the host. */
void done(void) {}

#ifdef ALL_TIMERS
#include <cc2530.h>

/* Each at its fastest, with no interrupt enabled, and Timers 1, 3 and 4 giving PWM on pins. */
static void start_timers(void)
{
    PERCFG = 0x03;
    P0SEL = 0x08;
    P1SEL = 0x09;
    P2SEL = 0x20;
    T1CC0L = 99; T1CC0H = 0; T1CC1L = 30; T1CC1H = 0; T1CCTL1 = 0x24; T1CTL = 0x02;
    T3CC0 = 100; T3CCTL0 = 0x24; T3CTL = 0x10;
    T4CC0 = 50; T4CCTL0 = 0x24; T4CTL = 0x10;
    T2CTRL = 0x00;
    T2CTRL = 0x01;
    WDCTL = 0x0f;
}
#else
#define start_timers()
#endif

#ifdef __SDCC
void main(void)
{
    uint32_t sum;
    start_timers();
    sum = run();
    result[0] = (uint8_t)sum;
    result[1] = (uint8_t)(sum >> 8);
    result[2] = (uint8_t)(sum >> 16);
    result[3] = (uint8_t)(sum >> 24);
    done();
    for (;;) {}
}
#else
int main(void)
{
    printf("%08lx\n", (unsigned long)run());
    return 0;
}
#endif
