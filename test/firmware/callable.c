/* A function for each way in which SDCC passes arguments and results, and a computation that uses them all. */
#include <cc2530.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>

__sfr __at(0x93) _XPAGE;

__xdata uint8_t buffer[4] = { 1, 2, 3, 4 };
__xdata volatile uint16_t counter;
__xdata volatile uint32_t checksum;
__xdata volatile uint8_t ticks;

void bump(void)
{
    counter++; /* @bump */
}

int triple(int value)
{
    return 3 * value; /* @triple */
}

int8_t difference(int8_t a, uint8_t b)
{
    return a - b;
}

long mix(uint8_t a, long b, int c)
{
    bump();
    return a + b * c + b / 7; /* @mix */
}

float scale(float value, float factor)
{
    return value * factor;
}

long long wide(long long a, long long b)
{
    bump();
    return a - b;
}

__bit choose(__bit which, int number, __bit other)
{
    bump();
    return which ? number > 0 : other;
}

bool choose_again(__bit which, int number, __bit other, bool last) __reentrant
{
    return which ? number > 0 : other && last;
}

long factorial(uint8_t n, long so_far) __reentrant
{
    return n < 2 ? so_far : factorial(n - 1, so_far * n);
}

const char *find(const char *text, char letter)
{
    while (*text && *text != letter) text++;
    return text;
}

uint8_t length(const char *text)
{
    return find(text, 0) - text;
}

__xdata uint8_t *fill(uint8_t value, __xdata uint8_t *to, uint8_t count)
{
    while (count--) *to++ = value;
    return to;
}

long sum(uint8_t count, ...)
{
    va_list list;
    long total;
    va_start(list, count);
    total = va_arg(list, long);
    while (--count) total += va_arg(list, int);
    va_end(list);
    return total;
}

int in_bank_one(int a, int b) __using(1)
{
    return a - b;
}

void hang(void)
{
    EA = 0;
    for (;;) {}
}

void bite(void)
{
    WDCTL = 0x0b;
    for (;;) {}
}

void tick(void) __interrupt(T1_VECTOR)
{
    ticks++;
}

void wait_for_tick(void)
{
    uint8_t before = ticks;
    T1CTL = 1;
    T1IE = 1;
    EA = 1;
    while (ticks == before) {}
    T1CTL = 0;
}

void done(void)
{
    PCON = 1;
    counter = 0xdead;
}

void main(void)
{
    uint8_t round;
    for (round = 0; round < 6; round++) {
        checksum += mix(round, checksum + 77, triple(round)); /* @round */
        checksum ^= factorial(round, 3) + difference(round, 9) + length("four");
        checksum += (long)scale(round, 2.5) + choose(round & 1, round - 3, round > 1);
    }
    done();
    for (;;) {}
}
