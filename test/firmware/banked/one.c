#pragma codeseg BANK1

int in_two(int value, int scale) __banked;

static int own = 1;

int in_one(int value) __banked
{
    volatile int kept = value + own; /* @entry */
    kept += in_two(10, 3); /* @call */
    return kept; /* @return */
}
