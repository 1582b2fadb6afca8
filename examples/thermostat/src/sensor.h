/* An analog sensor on P0.6 that gives 500 mV at 0 C, and 10 mV more for each degree. */
#ifndef SENSOR_H
#define SENSOR_H

#include <stdint.h>

#define CHANNEL_SENSOR 6
#define CHANNEL_THIRD_OF_SUPPLY 15

int16_t sensor_millivolts(uint8_t channel);
/* In tenths of a degree. */
int16_t sensor_temperature(void);

#endif
