/* Correct use of SDCC's library, on buffers that are only partly written. It reaches done() if every result is right. */
#include <cc2530.h>
#include <math.h>
#include <setjmp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Not cleared by the start-up code. */
__xdata __at(0x1000) char text[64];
__xdata __at(0x1040) char copy[64];
__xdata __at(0x1080) jmp_buf escape;
static volatile __xdata long large = 1234567;
static volatile __xdata float half = 0.5;

void done(void) {}

static void expect(uint8_t truth) {
    while (!truth) {}
}

int putchar(int c) {
    P1 = c;
    return c;
}

static void strings(void) {
    sprintf(text, "%d %x %s %ld", -12, 0xab, "c", large);
    expect(strcmp(text, "-12 ab c 1234567") == 0);
    memcpy(copy, text, sizeof text);
    memmove(copy + 1, copy, 40);
    strcat(copy, "!");
    expect(strlen(copy) == 18 && strchr(copy, '!') == copy + 17 && strstr(copy, "ab") == copy + 5);
    expect(atol(text + 9) == large);
    printf("%5u|%-4s|%c\n", 7, text, 'x');
}

static void numbers(void) {
    expect(large / 1000 == 1234 && large % 1000 == 567 && large * -3 == -3703701);
    expect((long)(large * half) == 617283 && half / 4 + 1 == 1.125);
    expect(fabsf(sqrtf(half) - 0.70711) < 0.001);
}

static void heap(void) {
    __xdata uint8_t *first = malloc(10), *second = calloc(5, 2);
    first[0] = 7;
    first = realloc(first, 40);
    expect(first[0] == 7 && second[9] == 0);
    free(second);
    free(first);
    expect(malloc(900) != NULL && malloc(900) == NULL);
}

static void dive(uint8_t levels) __reentrant {
    if (levels == 0)
        longjmp(escape, 5);
    dive(levels - 1);
    expect(0);
}

void main(void) {
    strings();
    numbers();
    heap();
    if (setjmp(escape) == 0)
        dive(4);
    done();
    for (;;) {}
}
