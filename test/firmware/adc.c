/* Measures the temperature and VDD/3 under interrupts, then has Timer 1 pace a sequence that DMA stores. */
#include <cc2530.h>

#define TEST_REGISTER (*(volatile __xdata unsigned char *)0x624b)

/* Two single conversions, then three sequences of AIN1 and AIN3. */
volatile __xdata __at(0x1000) int results[8];
static volatile unsigned char singles;
static __xdata unsigned char descriptor[8] = { 0x70, 0xba, 0x10, 0x04, 0, 6, 0x80 | 20, 0x10 };

void on_adc(void) __interrupt(ADC_VECTOR)
{
    unsigned char low = ADCL;
    results[singles++] = (int)(ADCH << 8 | low) >> 4;
}

void main(void)
{
    CLKCONCMD = 0x80;
    while (CLKCONSTA != 0x80) {}
    TEST_REGISTER = 1;
    ATEST = 1;
    ADCIE = EA = 1;
    ADCCON3 = 0x3e;
    while (singles < 1) {}
    ADCCON3 = 0x3f;
    while (singles < 2) {}

    APCFG = 0x0a;
    ADCCON2 = 0xb3;
    DMA0CFGH = (unsigned)descriptor >> 8;
    DMA0CFGL = (unsigned)descriptor & 0xff;
    DMAARM = 1;
    /* A compare each millisecond, which does not interrupt. */
    T1CC0L = 31999 & 0xff;
    T1CC0H = 31999 >> 8;
    T1CCTL0 = 0x04;
    T1CTL = 0x02;
    ADCCON1 = 0x23;
    for (;;) PCON = 1;
}
