/* A name that is one byte too long for its field runs on into the limit, which is only noticed much later. */
#include <cc2530.h>
#include <stdint.h>

struct settings {
    char name[4];
    uint8_t limit;
    uint16_t samples[3];
};

struct settings settings = { "abc", 10, { 100, 200, 300 } };
struct settings *current = &settings;
volatile uint16_t total;
static uint8_t round;

static void rename(const char *name)
{
    volatile uint8_t index;
    for (index = 0; name[index]; index++)
        settings.name[index] = name[index]; /* @culprit */
} /* @renamed */

static uint16_t weigh(uint8_t weight) __reentrant
{
    volatile uint16_t weighed = 0; /* @weigh */
    weighed = weight * 3; /* @triple */
    return weighed; /* @weighed */
}

void fail(void)
{
    for (;;) {} /* @fail */
}

void main(void)
{
    T1CTL = 0x0d; /* @timer */
    /* @comment */
    rename("ok"); /* @harmless */
    for (round = 0; round < 200; round++) {
        total += weigh(round); /* @sum */
        if (round == 50) /* @test */
            rename("gate!"); /* @overlong */
    }
    if (settings.limit != 10) /* @check */
        fail();
    for (;;) {}
}
