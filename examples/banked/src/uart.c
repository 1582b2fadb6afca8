#include <cc2530.h>
#include <stdio.h>
#include "uart.h"

/* 115200 baud on P0.3, from the 32 MHz crystal. */
void uart_init(void)
{
    CLKCONCMD = 0x80;
    while (CLKCONSTA != 0x80) {}
    P0SEL |= 0x0c;
    U0CSR = 0x80;
    U0GCR = 11;
    U0BAUD = 216;
}

/* printf calls this without switching banks, so it stays in the common area. */
int putchar(int c)
{
    UTX0IF = 0;
    U0DBUF = c;
    while (!UTX0IF) {}
    return c;
}
