/* Echoes UART 0 slowly, by DMA both ways. Words fill a ring, with U0BAUD as the mark of a filled slot, and RTS is a
   general-purpose output that rises when the ring is half full. P2.0 high turns flow control on. */
#include <cc2530.h>

#define SLOTS 16
#define MARK 0

static volatile __xdata __at(0x1000) unsigned char ring[SLOTS][2];
static volatile __xdata __at(0x1100) unsigned char out[4];
static __xdata unsigned char descriptors[2][8] = {
    {0x70, 0xc1, 0x10, 0x00, 0, SLOTS, 0xc0 | 14, 0x12},
    {0x11, 0x00, 0x70, 0xc1, 0, sizeof out, 15, 0x4a},
};
static volatile __bit is_sending;
static unsigned char head;

void on_dma(void) __interrupt(DMA_VECTOR)
{
    DMAIF = 0;
    DMAIRQ = ~0x04;
    is_sending = 0;
}

static unsigned char has(unsigned char ahead)
{
    return ring[(head + ahead) & (SLOTS - 1)][1] == MARK;
}

static void pace(void)
{
    P0_5 = has(SLOTS / 2);
}

void main(void)
{
    unsigned char i;

    P0SEL = 0x0c;
    U0CSR = 0x80;
    U0UCR = 0x80;
    U0BAUD = MARK;
    U0GCR = 12; /* 62,500 baud */
    if (P2_0) {
        U0UCR = 0x42;
        P0SEL |= 0x10;
        P0_5 = 0;
        P0DIR |= 0x20;
    } else
        U0UCR = 0x02;
    for (i = 0; i < SLOTS; i++)
        ring[i][1] = ~MARK;
    DMA1CFGH = (unsigned)descriptors >> 8;
    DMA1CFGL = (unsigned)descriptors;
    DMAARM = 0x02;
    DMAIE = EA = 1;
    U0CSR |= 0x40;
    for (;;) {
        for (i = 0; i < sizeof out; i++) {
            do pace(); while (!has(0));
            out[i] = ring[head][0];
            ring[head][1] = ~MARK;
            head = (head + 1) & (SLOTS - 1);
        }
        is_sending = 1;
        DMAARM = 0x04;
        DMAREQ = 0x04;
        while (is_sending) pace();
        /* Two bytes are still in the UART. The rest of this wait makes the echo slower than the host. */
        for (i = 0; i < 250; i++) pace();
    }
}
