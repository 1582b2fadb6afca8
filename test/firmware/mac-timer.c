/* Keeps 802.15.4 time in backoff periods of 320 us, and carries it through a second of PM2 by a synchronous stop and start. */
#include <cc2530.h>

#define BACKOFF 10240
#define RUN 0x01
#define SYNC 0x02
#define STATE 0x04
#define LATCH_MODE 0x08
#define PERIOD_FLAG 0x01
#define OVERFLOW_COMPARE_FLAG 0x10

volatile __xdata __at(0x1e00) unsigned char periods;
volatile __xdata __at(0x1e01) unsigned char alarm_at;
volatile __xdata __at(0x1e02) unsigned char awake;

/* One cause for each entry, as in TI's MAC. */
void on_timer2(void) __interrupt(T2_VECTOR)
{
    if (T2IRQF & PERIOD_FLAG) {
        periods++;
        T2IRQF = ~PERIOD_FLAG;
    } else if (T2IRQF & OVERFLOW_COMPARE_FLAG) {
        (void)T2M0;
        alarm_at = T2MOVF0;
        T2IRQF = ~OVERFLOW_COMPARE_FLAG;
    }
}

void on_sleep_timer(void) __interrupt(ST_VECTOR) { STIF = 0; }

void main(void)
{
    periods = alarm_at = awake = 0;
    CLKCONCMD = 0x00;
    while (CLKCONSTA != 0x00) {}

    T2MSEL = 0x32;
    T2M0 = BACKOFF & 0xff;
    T2M1 = BACKOFF >> 8;
    T2MOVF0 = 5;
    T2MSEL = 0x00;
    T2IRQM = PERIOD_FLAG | OVERFLOW_COMPARE_FLAG;
    T2IE = STIE = EA = 1;
    T2CTRL = LATCH_MODE | RUN;
    while (!alarm_at)
        PCON = 1;

    T2CTRL = LATCH_MODE | SYNC;
    while (T2CTRL & STATE) {}
    ST2 = 0x00;
    ST1 = 0x80;
    ST0 = 0x00;
    while (!STLOAD) {}
    SLEEPCMD = 0x06;
    PCON = 1;

    while (CLKCONSTA != 0x00) {}
    T2IRQM = 0;
    T2CTRL |= RUN;
    while (!(T2CTRL & STATE)) {}
    awake = 1;
    for (;;) {}
}
