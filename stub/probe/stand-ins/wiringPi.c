/* Three GPIO pins of a Raspberry Pi, wired to the emulated chip. Changes are gathered until the program reads or waits. */
#include "wiringPi.h"
#include "debug-port.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { RESET_N = 0x01, DC = 0x02, DD = 0x04, DRIVEN_SHIFT = 4, SAMPLE = 0x80, LONGEST_WAIT_US = 1000000 };

/* A pin keeps its output level while it is an input, as the Pi's do. */
static uint8_t levels, outputs;
static uint8_t steps[4096];
static size_t step_count;

/* wiringPi's calls cannot fail, and a flasher that read on from a dead port would loop for ever. */
static void fail(const char *cause) {
    fprintf(stderr, "cc25emu: %s\n", cause);
    step_count = 0;
    exit(2);
}

static uint8_t wire_of(int pin) {
    if (pin != 24 && pin != 27 && pin != 28) fail("only wiringPi's pins 24 (RESET_N), 27 (DC) and 28 (DD) are wired");
    return pin == 24 ? RESET_N : pin == 27 ? DC : DD;
}

static void request(uint8_t type, const uint8_t *payload, size_t size, uint8_t reply[8]) {
    if (port_request(type, payload, size, NULL, 0, reply, 8, 0) < 0) fail("the debug port has gone");
}

/* Returns the level on DD, if the last step sampled it. */
static int flush(void) {
    uint8_t reply[8] = {0};
    if (step_count > 0) request(PINS, steps, step_count, reply);
    step_count = 0;
    return reply[0];
}

static void add_step(uint8_t sample) {
    if (step_count == sizeof steps) flush();
    steps[step_count++] = (uint8_t)(levels | outputs << DRIVEN_SHIFT | sample);
}

__attribute__((destructor)) static void flush_at_exit(void) { flush(); }

int wiringPiSetup(void) {
    if (port_open() < 0) exit(2);
    return 0;
}

void pinMode(int pin, int mode) {
    outputs = mode == OUTPUT ? outputs | wire_of(pin) : outputs & ~wire_of(pin);
    add_step(0);
}

void digitalWrite(int pin, int level) {
    levels = level != LOW ? levels | wire_of(pin) : levels & ~wire_of(pin);
    add_step(0);
}

int digitalRead(int pin) {
    uint8_t wire = wire_of(pin);
    if (wire != DD) return !(outputs & wire) || (levels & wire);
    add_step(SAMPLE);
    return flush();
}

/* Waits pass in emulated time. */
void delayMicroseconds(unsigned microseconds) {
    flush();
    while (microseconds > 0) {
        unsigned part = microseconds < LONGEST_WAIT_US ? microseconds : LONGEST_WAIT_US;
        uint8_t payload[4], reply[8];
        put_u32(payload, part);
        request(WAIT, payload, sizeof payload, reply);
        microseconds -= part;
    }
}

void delay(unsigned milliseconds) {
    for (; milliseconds > 1000; milliseconds -= 1000) delayMicroseconds(LONGEST_WAIT_US);
    delayMicroseconds(1000 * milliseconds);
}

/* The host's clock, because programs time their own delay loops by it. */
static uint64_t host_microseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

unsigned micros(void) { return (unsigned)host_microseconds(); }
unsigned millis(void) { return (unsigned)(host_microseconds() / 1000); }
