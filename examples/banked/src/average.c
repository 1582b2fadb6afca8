#pragma codeseg BANK1
#include "average.h"

void window_add(struct window *window, int16_t sample) __banked
{
    window->samples[window->next] = sample;
    window->next = (window->next + 1) % WINDOW_SIZE;
    if (window->count < WINDOW_SIZE) window->count++;
}

int16_t window_mean(const struct window *window) __banked
{
    int16_t sum = 0;
    uint8_t i;

    for (i = 0; i < window->count; i++) sum += window->samples[i];
    return sum / window->count;
}
