#ifndef REPORT_H
#define REPORT_H

#include "average.h"

void report(const struct window *window) __banked;

#endif
