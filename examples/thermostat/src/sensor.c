#include <cc2530.h>
#include "sensor.h"

#define REFERENCE_MILLIVOLTS 1150L
#define MILLIVOLTS_AT_ZERO 500

int16_t sensor_millivolts(uint8_t channel)
{
    int16_t sample;

    APCFG |= 1 << CHANNEL_SENSOR;
    ADCIF = 0;
    ADCCON3 = 0x30 | channel;       /* 12 bits, against the internal reference */
    while (!ADCIF) {}
    sample = ADCL;
    sample |= ADCH << 8;
    return sample * REFERENCE_MILLIVOLTS / 32768;
}

int16_t sensor_temperature(void)
{
    return sensor_millivolts(CHANNEL_SENSOR) - MILLIVOLTS_AT_ZERO;
}
