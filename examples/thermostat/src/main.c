/* Switches a heater on P1.0, and reports each change on UART 0. */
#include <cc2530.h>
#include "control.h"
#include "sensor.h"

struct control control = { 210, 5, false };

static void print(const char *text)
{
    while (*text) {
        UTX0IF = 0;
        U0DBUF = *text++;
        while (!UTX0IF) {}
    }
}

void main(void)
{
    CLKCONCMD = 0x80;               /* the 32 MHz crystal */
    while (CLKCONSTA != 0x80) {}
    P0SEL = 0x0c;                   /* UART 0 on P0.2 and P0.3, at 115200 baud */
    U0CSR = 0x80;
    U0BAUD = 216;
    U0GCR = 11;
    P1_0 = 0;
    P1DIR = 0x01;
    print("ready\n");

    for (;;) {
        bool was_heating = control.is_heating;

        P1_0 = control_update(&control, sensor_temperature());
        if (control.is_heating != was_heating)
            print(was_heating ? "heater off\n" : "heater on\n");
    }
}
