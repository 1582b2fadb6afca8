#pragma codeseg BANK2
#include <stdio.h>
#include "report.h"

void report(const struct window *window) __banked
{
    int16_t mean = window_mean(window);

    printf("mean of %d: %d\n", window->count, mean);
}
