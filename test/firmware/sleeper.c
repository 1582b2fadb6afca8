/* Wakes from PM2 once a second, toggles P1.0 and counts. */
#include <cc2530.h>
#include <stdint.h>

__xdata __at(0x1e00) volatile uint32_t seconds;
static uint32_t alarm;

void on_alarm(void) __interrupt(ST_VECTOR) {
    STIF = 0;
}

void main(void) {
    seconds = 0;
    CLKCONCMD = 0x00;
    while (CLKCONSTA != 0x00) {}
    P1DIR = 0x01;
    STIE = 1;
    EA = 1;
    SLEEPCMD = 0x06;
    for (;;) {
        alarm += 32768;
        ST2 = alarm >> 16;
        ST1 = alarm >> 8;
        ST0 = alarm;
        while (!(STLOAD & 1)) {}
        PCON = 1;
        __asm__("nop");
        P1_0 = !P1_0;
        seconds++;
    }
}
