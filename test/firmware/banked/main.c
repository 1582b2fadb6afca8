/* Calls across three banks, whose functions share their 16-bit addresses. */
#include <cc2530.h>

int in_one(int value) __banked;
int in_two(int value, int scale) __banked;
int in_seven(int value) __banked;

static int own = 100;
int (*pointer)(int) __banked = in_seven;
volatile int result;

int common(int value)
{
    return value + own; /* @common */
}

void done(void) {}

void main(void)
{
    result = in_one(1); /* @first */
    result += pointer(2); /* @second */
    done(); /* @third */
    for (;;) {}
}
