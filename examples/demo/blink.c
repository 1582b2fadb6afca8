/* Blinks P1.0 from the sleep timer's interrupt, and reports each blink on UART 0 at 115200 baud. */
#include <cc2530.h>
#include <stdint.h>

#define TICKS_PER_SECOND 32768UL

struct config {
    const char *name;
    uint16_t period_ms;
    uint8_t led_mask;
};

struct config config = { "blink", 1000, 0x01 };
volatile uint16_t blinks;
static uint32_t half_period;
static uint32_t next_alarm;

static void put(char c)
{
    U0DBUF = c;
    while (!(U0CSR & 0x02)) {}
    U0CSR &= ~0x02;
}

static void print(const char *text)
{
    while (*text)
        put(*text++);
}

static void print_number(uint16_t number) __reentrant
{
    if (number >= 10)
        print_number(number / 10);
    put('0' + number % 10);
}

static void report(uint16_t count)
{
    print(config.name);
    put(' ');
    print_number(count);
    put('\n');
}

static void set_alarm(void)
{
    next_alarm += half_period;
    ST2 = next_alarm >> 16;
    ST1 = next_alarm >> 8;
    ST0 = next_alarm;
}

void on_alarm(void) __interrupt(ST_VECTOR)
{
    STIF = 0;
    P1 ^= config.led_mask;
    if (P1 & config.led_mask)
        blinks++;
    set_alarm();
}

static void set_up(void)
{
    CLKCONCMD = 0x00;               /* both crystals: 32 MHz and 32.768 kHz */
    while (CLKCONSTA != 0x00) {}
    P0SEL = 0x0c;                   /* UART 0 on P0.2 and P0.3 */
    U0CSR = 0x80;
    U0BAUD = 216;
    U0GCR = 11;
    P1 &= ~config.led_mask;
    P1DIR |= config.led_mask;
    half_period = config.period_ms * TICKS_PER_SECOND / 2000;
    set_alarm();
    STIE = 1;
    EA = 1;
}

void main(void)
{
    uint16_t reported = 0;

    set_up();
    print("Hello from a CC2530\n");
    for (;;) {
        PCON = 1;                   /* idle until an interrupt */
        if (reported != blinks) {
            reported = blinks;
            report(reported);
        }
    }
}
