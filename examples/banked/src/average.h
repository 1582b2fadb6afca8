#ifndef AVERAGE_H
#define AVERAGE_H

#include <stdint.h>

#define WINDOW_SIZE 4

struct window {
    int16_t samples[WINDOW_SIZE];
    uint8_t next;
    uint8_t count;
};

void window_add(struct window *window, int16_t sample) __banked;
int16_t window_mean(const struct window *window) __banked;

#endif
