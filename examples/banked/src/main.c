#include <cc2530.h>
#include "average.h"
#include "report.h"
#include "uart.h"

static struct window readings;

/* The voltage on P0.6, from 0 to 511 of the supply. */
static int16_t read_sensor(void)
{
    ADCCON3 = 0x96;
    while (!(ADCCON1 & 0x80)) {}
    return (int16_t)(ADCL | ADCH << 8) >> 6;
}

void main(void)
{
    uint8_t round;

    APCFG = 0x40;
    uart_init();
    for (round = 0; round < 3; round++) {
        window_add(&readings, read_sensor());
        report(&readings);
    }
    for (;;) PCON = 1;
}
