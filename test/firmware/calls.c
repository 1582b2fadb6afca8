/* Recursion, a pointer call and a counter, under a sleep timer interrupt every 10 ticks. */
#include <cc2530.h>
#include <stdint.h>
#include <string.h>

volatile uint8_t ticks;
volatile uint32_t total = 0x00f0f0f8;
uint16_t pair[2];
uint32_t copy;
volatile long result;

static void rearm(void)
{
    uint8_t next = ST0 + 10;
    ST1 = ST1 + (next < 10);
    ST0 = next; /* @rearm */
}

void on_tick(void) __interrupt(ST_VECTOR)
{
    STIF = 0;
    ticks++; /* @tick */
    rearm();
}

long factorial(uint8_t n) __reentrant
{
    long below;
    if (n <= 1)
        return 1; /* @base */
    below = factorial(n - 1); /* @recurse */
    return below * n; /* @multiply */
}

uint8_t depth(uint8_t n)
{
    return n ? depth(n - 1) + 1 : ticks & 0;
}

static int twice(int value)
{
    return 2 * value; /* @twice */
}

int (*volatile operation)(int) = twice;

static void spin(uint16_t rounds)
{
    volatile uint16_t left = rounds;
    while (--left) {} /* @spin */
    result = left; /* @spun */
}

static void accumulate(void)
{
    uint8_t round;
    for (round = 0; round < 3; round++) {
        total += 0x01010110; /* @add */
        pair[0] = pair[1] = total + round;
    }
    memcpy(&copy, (const void *)&total, sizeof copy); /* @copy */
}

void done(void) {}

void main(void)
{
    result = factorial(5); /* @first */
    result = operation(21); /* @pointer */
    result = depth(3);
    accumulate();
    rearm();
    STIE = 1;
    EA = 1;
    spin(20000); /* @wait */
    done(); /* @last */
    for (;;) {}
}
