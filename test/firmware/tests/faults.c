/* Goes wrong in the way that the low bits of P0 choose, so that one build serves every case. */
#include <cc2530.h>
#define CC25EMU_PUTCHAR
#include <cc25emu.h>

static void spin(void)
{
    for (;;) P1 = 0; /* @spin */
}

static void recurse(void) __reentrant
{
    recurse(); /* @recurse */
    P1 = 0;
}

static void (*volatile handler)(void);

void main(void)
{
    unsigned char choice = ~P0 & 0xf3;

    if (SLEEPSTA & 0x10) {
        test_resume(1);
        CHECK(choice == 0x20);
        test_end();
    }
    if (choice == 0x01)
        spin(); /* @silent */
    test_begin();
    if (choice == 0x82) {
        test_plan(2);
        CHECK(1);
        test_end();
    }
    if (choice != 0x02)
        puts("1..2");
    CHECK(1);
    if (choice == 0x20)
        test_expect_reset();
    if (choice & 0x30)
        WDCTL = 0x0b;
    if (choice == 0x40)
        handler(); /* @null */
    if (choice == 0x80)
        recurse();
    if (choice == 0x41) {
        SLEEPCMD |= 3;
        PCON = 1;
    }
    if (choice == 0x42)
        CHECK_EQUAL(*(__xdata char *)0x1000, 1); /* @unwritten */
    if (choice == 0x03)
        test_bail_out("no sensor");
    spin(); /* @last */
}
