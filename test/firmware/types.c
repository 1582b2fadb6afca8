/* A variable of each of SDCC's types, in each memory, and a function that returns each. */
#include <cc2530.h>
#include <stdbool.h>
#include <stdint.h>

struct flags {
    unsigned ready : 1;
    unsigned mode : 3;
    signed delta : 4;
    unsigned count : 10;
    bool done : 1;
};

union word {
    uint16_t whole;
    uint8_t bytes[2];
};

struct node {
    int value;
    struct node *next;
};

struct narrow {
    __code const char *text;
    __idata uint8_t *cell;
    int (*action)(void);
};

int answer(void) { return 42; }
int other_answer(void) { return -7; }

int8_t i8 = -8;
uint8_t u8 = 200;
int16_t i16 = -1600;
uint16_t u16 = 60000;
int32_t i32 = -320000;
uint32_t u32 = 4000000000;
__xdata long long i64 = -64000000000;
__xdata float ratio = 2.5;
bool yes = true;
__bit bit_off;
__bit bit_on = 1;
static __bit static_bit = 1;
__data uint8_t in_data = 11;
__idata uint8_t in_idata[2] = { 22, 23 };
__pdata uint16_t in_pdata = 3333;
__xdata int grid[2][3] = { { 1, 2, 3 }, { 4, 5, 6 } };
__code const char greeting[] = "hello";
__xdata struct flags flags = { 1, 5, -3, 1000, true };
__xdata union word word = { 0x1234 };
__xdata struct node tail = { 2, 0 };
__xdata struct node head = { 1, &tail };
__xdata struct narrow narrow = { "in flash", in_idata, answer };
__sfr16 __at(0xc5c2) RATE;

const char *__xdata to_code_generic = greeting;
uint8_t *__xdata to_idata_generic = in_idata;
uint16_t *__xdata to_pdata_generic = &in_pdata;
__xdata int *__xdata to_xdata = &grid[1][1];
__data uint8_t *__xdata to_data = &in_data;
__idata uint8_t *__xdata to_idata = &in_idata[1];
__pdata uint16_t *__xdata to_pdata = &in_pdata;
__code const char *__xdata to_code = greeting;
__code const char *__xdata to_nothing;
long long *__xdata to_i64 = &i64;
int (*__xdata to_function)(void) = answer;
__xdata volatile int result;

int8_t get_i8(void)
{
    return i8;
}

uint32_t get_u32(void)
{
    return u32;
}

long long get_i64(void)
{
    return i64;
}

float get_float(void)
{
    return ratio;
}

__bit get_bit(void)
{
    DPL0 = 0;
    return bit_on;
}

const char *get_generic(void)
{
    return to_code_generic;
}

__idata uint8_t *get_idata(void)
{
    return to_idata;
}

int leaf(int first, uint8_t second, const char *third)
{
    int sum = first + second;
    sum += *third;
    return sum; /* @leaf */
}

void locals(long number, float fraction, __code const char *text, __idata uint8_t *cell)
{
    static uint8_t calls = 9;
    volatile int plain = -5;
    uint8_t row[3] = { 7, 8, 9 };
    struct node local_node = { 77, &head };
    {
        volatile long plain = 123456;
        result = plain; /* @inner */
    }
    result = leaf(-300, 5, text); /* @outer */
    result = plain + row[calls++ & 1] + local_node.value + number + *cell + (fraction > 1);
}

void checkpoint(void) {}

void main(void)
{
    U0BAUD = 0x34;
    U0GCR = 0x12;
    checkpoint();
    result = to_function() + bit_off + static_bit;
    checkpoint();
    get_i8();
    get_u32();
    get_i64();
    get_float();
    get_bit();
    get_generic();
    get_idata();
    locals(-70000, 0.75, greeting, in_idata);
    for (;;) {}
}
