/* One fault, picked with -D, or with -DMENDED too its mended twin. Each is caught on the line that bears its name. */
#include <cc2530.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifdef MENDED
#define PICK(faulty, mended) mended
#else
#define PICK(faulty, mended) faulty
#endif

volatile uint8_t sink;

void done(void) {}

/* Timer 4 interrupts every 251 clocks. */
static void start_ticking(void) {
    T4CC0 = 250;
    T4CCTL0 = 0x44;
    T4CTL = 0x12;
    T4IE = 1;
    EA = 1;
}

#if defined RECURSION || defined INTO_IDATA || defined INTO_XDATA
#if defined INTO_IDATA
__idata __at(0xc0) uint8_t kept[4];
#elif defined INTO_XDATA
/* DATA is also the last 256 bytes of XDATA. */
__xdata __at(0x1fc0) uint8_t kept[4];
#endif
static __data uint8_t levels;

static void descend(void) {
    if (--levels)
        descend(); /* @RECURSION */ /* @INTO_IDATA */ /* @INTO_XDATA */
    sink++;
}

static void run(void) {
    levels = PICK(200, 50);
    descend();
}

#elif defined LARGE_FRAME
static uint8_t scratch(uint8_t at) __reentrant { /* @LARGE_FRAME */
    volatile uint8_t buffer[PICK(250, 100)];
    buffer[at] = at;
    return buffer[at];
}

static void run(void) {
    sink = scratch(3);
}

#elif defined NESTED_FRAMES
static void descend(uint8_t levels) __reentrant { /* @NESTED_FRAMES */
    volatile uint8_t buffer[60];
    buffer[0] = levels;
    if (levels)
        descend(levels - 1);
    sink = buffer[0];
}

static void run(void) {
    descend(PICK(3, 2));
}

#elif defined INTERRUPT_WHEN_FULL
void tick(void) __interrupt(T4_VECTOR) {
    sink = 1;
}

static void run(void) {
    uint8_t usual = SP;
    start_ticking();
    SP = PICK(0xfe, 0xf0);
    while (!sink) {} /* @INTERRUPT_WHEN_FULL */
    SP = usual;
}

#elif defined UNWRITTEN_BRANCH
__xdata __at(0x1000) uint8_t boots;

static void run(void) {
    PICK(, boots = 0);
    if (boots == 3) /* @UNWRITTEN_BRANCH */
        sink = 1;
}

#elif defined UNWRITTEN_LOCAL
static uint8_t total(void) {
    uint8_t parts[4], i, sum = 0;
    for (i = PICK(1, 0); i < 4; i++)
        parts[i] = i;
    for (i = 0; i < 4; i++)
        sum += parts[i];
    return sum;
}

static void run(void) {
    P1 = total(); /* @UNWRITTEN_LOCAL */
}

#elif defined UNWRITTEN_FIELD
struct flags {
    uint8_t ready : 1, count : 3, failed : 1;
};
__xdata __at(0x1000) struct flags first;
__xdata __at(0x1010) struct flags second;

static void run(void) {
    first.ready = 1;
    first.count = 5;
    PICK(, first.failed = 0);
    memcpy(&second, &first, sizeof first);
    if (second.ready && second.count == 5)
        sink = 1;
    if (second.failed) /* @UNWRITTEN_FIELD */
        sink = 2;
}

#elif defined UNWRITTEN_HEAP
static void run(void) {
    uint16_t *numbers = PICK(malloc(8), calloc(4, 2));
    if (numbers[2] > 1000) /* @UNWRITTEN_HEAP */
        sink = 1;
}

#elif defined UNWRITTEN_POINTER
__xdata uint8_t *__xdata __at(0x1000) cursor;

static void run(void) {
    PICK(, cursor = (__xdata uint8_t *)0x1100);
    *cursor = 1; /* @UNWRITTEN_POINTER */
}

#elif defined UNWRITTEN_CALLBACK
static void handler(void) {}

static void run(void) {
    volatile struct {
        uint8_t kind;
        void (*call)(void);
    } hooks;
    PICK(, hooks.call = handler);
    hooks.call(); /* @UNWRITTEN_CALLBACK */
    sink = 1;
}

#elif defined SMASHED_RETURN
static void clear(void) __reentrant {
    uint8_t buffer[4];
    /* The stack grows upwards, so the saved frame pointer and the return address lie below. */
    memset(buffer - PICK(3, 0), 0x55, sizeof buffer);
}

static void run(void) {
    clear(); /* @SMASHED_RETURN */
    sink = 1;
}

#elif defined ERASED_CALL
static void handler(void) {}
void (*volatile callback)(void) = PICK((void (*)(void))0x4321, handler);

static void run(void) {
    callback(); /* @ERASED_CALL */
    sink = 1;
}

#elif defined VECTOR_BEYOND_TABLE || defined VECTOR_WITHIN_TABLE
#ifdef VECTOR_WITHIN_TABLE
void watchdog(void) __interrupt(WDT_VECTOR) {}
#endif

void tick(void) PICK(, __interrupt(T4_VECTOR)) {
    sink = 1;
}

static void run(void) {
    start_ticking();
    while (!sink) {} /* @VECTOR_BEYOND_TABLE */ /* @VECTOR_WITHIN_TABLE */
}

#elif defined WRITE_TO_HOLE
static void run(void) {
    __xdata uint8_t *log = (__xdata uint8_t *)PICK(0x2000, 0x1e00);
    log[sink] = 1; /* @WRITE_TO_HOLE */
    sink = 1;
}

#elif defined WRITE_TO_CONSTANT
static PICK(const, ) char greeting[] = "hello";

static void capitalise(char *text) {
    *text = 'H'; /* @WRITE_TO_CONSTANT */
    sink = 1;
}

static void run(void) {
    capitalise((char *)greeting);
}

#elif defined FLASH_WORD || defined FLASH_BIT
static __xdata uint8_t descriptor[8];
static __xdata uint32_t word;

static void write_word(uint32_t value) {
    const uint8_t fields[8] = {(uint16_t)&word >> 8, (uint16_t)&word & 0xff, 0x62, 0x73, 0, 4, 18, 0x42};
    memcpy(descriptor, fields, sizeof descriptor);
    word = value;
    FADDRL = 0;
    FADDRH = 0x7000 >> 10;
    DMA0CFGH = (uint16_t)descriptor >> 8;
    DMA0CFGL = (uint16_t)descriptor & 0xff;
    DMAARM = 0x01;
    __asm__("nop\nnop\nnop\nnop\nnop\nnop\nnop\nnop\nnop");
    FCTL = 0x06; /* @FLASH_WORD */ /* @FLASH_BIT */
    sink++;
}

static void run(void) {
    uint8_t round, i;
    for (round = 0; round < 2; round++) {
        FADDRH = 0x7000 >> 10;
        FCTL = 0x05;
#ifdef FLASH_WORD
        for (i = 0; i < PICK(9, 8); i++)
            write_word(~(1ul << i));
#else
        for (i = 0; i < PICK(3, 2); i++)
            write_word(0xfffffffe);
#endif
    }
}

#elif defined REENTERED || defined OVERLAID || defined LIBRARY_HELPER
static volatile __data uint8_t ticks;
static volatile __data uint16_t factor = 3, product;

#if defined REENTERED
static uint8_t pause(uint8_t length) PICK(, __reentrant) {
    volatile uint8_t left = length;
    do {} while (--left); /* @REENTERED */
    return length;
}
#define IN_HANDLER() pause(1)
#define IN_MAIN() pause(100)

#elif defined OVERLAID
static void pause(void) {
    volatile uint8_t left = 100;
    do {} while (--left); /* @OVERLAID */
}

#pragma save
#ifdef MENDED
#pragma nooverlay
#endif
static void blink(void) {
    volatile uint8_t state = 1;
    P1 = state;
}
#pragma restore
#define IN_HANDLER() blink()
#define IN_MAIN() pause()

#else
#define IN_HANDLER() product = factor * factor
#define IN_MAIN() PICK(, __critical) { product = factor * factor; }
#endif

void tick(void) __interrupt(T4_VECTOR) {
    IN_HANDLER(); /* @in handler */
    ticks++;
}

static void run(void) {
    start_ticking();
    while (ticks < 200) {
        IN_MAIN(); /* @LIBRARY_HELPER */
    }
}
#endif

void main(void) {
    run(); /* @main */
    EA = 0;
    done();
    for (;;) {}
}
