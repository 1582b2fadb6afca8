/* For a CC2533: finds the highest trigger point below the supply, and the lowest setting below the temperature. */
#include <cc2530.h>

#define AT(address) (*(volatile __xdata unsigned char *)(address))
#define MONITOR AT(0x6264)
#define MONITOR_INPUT AT(0x61a6)

volatile __xdata __at(0x1000) int settings[2];

static unsigned char is_above(unsigned char setting)
{
    volatile unsigned char wait = 10;
    unsigned char result;
    MONITOR = setting << 1;
    while (--wait) {}
    result = MONITOR & 0x40;
    MONITOR |= 1;
    return result;
}

void main(void)
{
    unsigned char setting = 31;
    while (!is_above(setting)) setting--;
    settings[0] = setting;
    ATEST = 2;
    MONITOR_INPUT = 1;
    for (setting = 14; !is_above(setting); setting++) {}
    settings[1] = setting;
    for (;;) PCON = 1;
}
