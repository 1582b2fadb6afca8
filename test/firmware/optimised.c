/* Places where SDCC's optimiser makes its own debug records misleading. */
#include <stdint.h>

#define SWAP(a, b) do { uint8_t kept = (a); (a) = (b); (b) = kept; } while (0)
#define PULSE() do { level = 0x1111; level = 0; } while (0)

volatile uint8_t input = 5, output = 9;
volatile uint16_t level;
__code const char *__code const names[] = { "one", "two" };

void bump(uint8_t *counter) { *counter += 1; }

void done(void) {}

static void skip(void)
{
    uint8_t seen = input & 7;
    if (seen == 0) {
        output = 0; /* @skipped */
    }
    done();
}

static void choose(uint8_t choice)
{
    switch (choice) {
    case 1: output = 1; level = 1; break;
    case 2: /* @case */
        output = 2;
    case 3:
        output += 3;
    }
    done();
}

static void measure(const char *text)
{
    uint8_t length = 0;
    for (; *text; text++)
        length += 2;
    output = length; /* @measured */
    done();
}

static void order(void)
{
    uint8_t low = output, high = input;
    if (low > high) {
        SWAP(low, high);
        output = low; /* @swapped */
        output = high;
    }
    done();
}

void main(void)
{
    uint8_t count = 0;
    order();
    skip();
    choose(1);
    measure(names[0]);
    bump(&count); /* @bump */
    level = 0x101; level = 0x202;
    PULSE();
    for (;;) {}
}
