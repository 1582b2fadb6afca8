/* Zeroes one word of flash after another, from 0x1000 to 0x6fff, a few in each millisecond. */
#include <cc2530.h>
#include <stdint.h>

static __xdata __at(0x100) uint8_t zero;
static __xdata uint8_t descriptor[8] = {0x01, 0x00, 0x62, 0x73, 0, 4, 18, 0x02};

void main(void) {
    zero = 0;
    DMA0CFGH = (uint16_t)descriptor >> 8;
    DMA0CFGL = (uint16_t)descriptor & 0xff;
    FADDRH = 0x1000 >> 10;
    while (FADDRH < 0x7000 >> 10) {
        DMAARM = 0x01;
        for (volatile uint8_t wait = 0; wait < 200; wait++) {}
        FCTL |= 0x02;
    }
    for (;;) {}
}
