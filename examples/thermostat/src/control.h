/* Decides when to heat. Temperatures are in tenths of a degree Celsius. */
#ifndef CONTROL_H
#define CONTROL_H

#include <stdbool.h>
#include <stdint.h>

struct control {
    int16_t target;
    uint8_t hysteresis;
    bool is_heating;
};

bool control_update(struct control *control, int16_t temperature);

#endif
