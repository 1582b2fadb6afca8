#pragma codeseg BANK2

int common(int value);

static int own = 2;

int in_two(int value, int scale) __banked
{
    volatile int scaled = value * scale + own; /* @entry */
    return common(scaled); /* @call */
}
