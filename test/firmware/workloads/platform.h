/* Lets a workload build for the chip and for the host. */
#include <stdint.h>

#ifndef REPEAT
#define REPEAT 1
#endif

#ifdef __SDCC
#define XDATA __xdata
static volatile __xdata __at(0x1E00) uint8_t result[4];
#else
#include <stdio.h>
#define XDATA
#endif
