/* Calibrates the op-amp, and converts its output in the two modes whose offsets cancel. */
#include <cc2530.h>

#define AT(address) (*(volatile __xdata unsigned char *)(address))
#define MODE AT(0x61a6)
#define CONTROL AT(0x62c0)
#define STATUS AT(0x62c1)

volatile __xdata __at(0x1000) int results[2];

static int sample(unsigned char mode)
{
    unsigned char low;
    MODE = mode;
    ADCCON3 = 0x32;
    while (!(ADCCON1 & 0x80)) {}
    low = ADCL;
    return (int)(ADCH << 8 | low) >> 2;
}

void main(void)
{
    CLKCONCMD = 0x80;
    while (CLKCONSTA != 0x80) {}
    APCFG = 0x07;
    CONTROL = 0x01;
    CONTROL |= 0x02;
    while (STATUS & 1) {}
    results[0] = sample(0);
    results[1] = sample(2);
    for (;;) PCON = 1;
}
