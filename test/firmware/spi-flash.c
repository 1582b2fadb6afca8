/* Erases, programs and reads back a serial flash on P1.4 to P1.7: by USART 1, or by hand if P2.0 is low. */
#include <cc2530.h>

#define CS P1_4

__xdata __at(0x1000) unsigned char id[3];
__xdata __at(0x1003) unsigned char back[4];

static unsigned char exchange(unsigned char byte)
{
    unsigned char bits;

    if (P2_0) {
        U1CSR &= ~0x02;
        U1DBUF = byte;
        while (!(U1CSR & 0x02)) {}
        return U1DBUF;
    }
    for (bits = 0; bits < 8; bits++) {
        P1_6 = byte >> 7;
        P1_5 = 1;
        byte = byte << 1 | P1_7;
        P1_5 = 0;
    }
    return byte;
}

static void command(const char *bytes, unsigned char count, __xdata unsigned char *reply, unsigned char wanted)
{
    CS = 0;
    while (count--) exchange(*bytes++);
    while (wanted--) *reply++ = exchange(0);
    CS = 1;
}

static void write(const char *bytes, unsigned char count)
{
    command("\x06", 1, 0, 0);
    command(bytes, count, 0, 0);
    CS = 0;
    exchange(0x05);
    while (exchange(0) & 1) {}
    CS = 1;
}

void main(void)
{
    P1_5 = 0;
    P1DIR = 0x70;
    if (P2_0) {
        PERCFG = 0x02;
        P2SEL = 0x40;
        U1GCR = 0x20 | 15;
        P1SEL = 0xe0;
    }
    command("\x9f", 1, id, sizeof id);
    write("\x20\x01\x20\x00", 4);
    write("\x02\x01\x23\x45\xc0\xff\xee", 7);
    command("\x03\x01\x23\x44", 4, back, sizeof back);
    PCON = 1;
}
