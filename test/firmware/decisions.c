/* Each kind of decision in C, among code for which SDCC branches and C does not. It means the same to gcc. */
#include <stdint.h>

volatile uint8_t sink;
volatile uint16_t wide_sink;
volatile uint32_t long_sink;
uint8_t bytes[4] = {3, 0, 5, 0};
uint16_t words[4] = {0x0102, 0x0202, 0x0103, 0x0102};

void no_decisions(uint8_t by, uint16_t wide, uint32_t big)
{
    wide++;
    big++;
    wide_sink = wide << by;
    long_sink = big >> by;
    sink = wide == 0x0103;
    sink = !big;
    wide--;
    long_sink = (int8_t)by + wide;
    wide_sink++;
    long_sink--;
}

void compare(uint16_t wide, uint32_t big, int16_t level)
{
    if (wide == 0x0102)
        sink = 1;
    if (big != 0x01020304)
        sink = 2;
    else
        sink = 3;
    if (level < -5)
        sink = 4;
    if (wide == wide_sink)
        sink = 5;
    if (big > 0x7fffffff)
        sink = 6;
}

void combine(uint8_t a, uint8_t b, uint16_t wide)
{
    if (a == 1 && b == 2)
        sink = 1;
    if (wide == 0x0102 && a == 1)
        sink = 2;
    if (a == 3 || wide != 0x0202 || b > 1)
        sink = 3;
    if ((a && b) || wide == 0x0103)
        sink = 4;
}

void on_one_line(uint8_t a, uint16_t wide)
{
    if (wide == 0x0102) wide_sink++;
    sink = a > 1 ? bytes[0] : bytes[2];
    if (a) sink = 1; else sink = 2;
}

uint8_t find(const uint16_t *list, uint16_t wanted)
{
    uint8_t at = 0;
    while (list[at] != wanted) {
        if (at == 3)
            return 0xff;
        at++;
    }
    return at;
}

void leave_early(uint8_t count)
{
    uint16_t at;
    for (at = 0; at < count; at++) {
        if (bytes[at] == 0)
            continue;
        if (bytes[at] == 5)
            break;
        if (bytes[at] > 100)
            break;
        sink = 1;
    }
    do {
        sink = 2;
    } while (count--);
    if (sink == 9)
        return;
    sink = 3;
}

void by_table(uint8_t key)
{
    switch (key) {
    case 0:
        sink = 10;
        break;
    case 1:
        sink = 11;
        break;
    case 2:
        sink = 12;
    case 3:
        sink = 13;
        break;
    case 4:
        sink = 14;
        break;
    case 5:
        sink = 15;
        break;
    default:
        sink = 16;
    }
}

void by_comparing(uint16_t key)
{
    switch (key) {
    case 0x0102:
        sink = 1;
        break;
    case 0x0202:
        sink = 2;
        break;
    case 0x4000:
        sink = 3;
        break;
    default:
        sink = 4;
    }
}

uint8_t as_value(uint8_t a, uint16_t wide)
{
    return a > 1 && wide == 0x0102;
}

void count_down(uint8_t count, uint16_t wide)
{
    if (count == 1 && wide == 0x0202)
        sink = 1;
    for (;;) {
        if (count-- == 0)
            break;
        wide_sink++;
    }
    sink = 2;
}

void never_called(uint8_t a)
{
    if (a)
        sink = 1;
}

void done(void)
{
    sink = 0;
}

int main(void)
{
    uint8_t turn = 0;
    do {
        uint16_t word = words[turn & 3];
        no_decisions(turn, 0x00fe + turn, 0xfffe + (uint32_t)turn);
        compare(word, 0x01020303 + turn, -3 * turn);
        combine(turn & 3, turn >> 1, word);
        on_one_line(turn, word);
        sink = find(words, 0x0101 + turn);
        leave_early(turn & 3);
        by_table(turn + (turn >> 2 << 1));
        by_table(turn >> 1);
        by_comparing(word);
        sink = as_value(turn, word);
        count_down(turn, word);
    } while (++turn < 7);
    done();
    return 0;
}
