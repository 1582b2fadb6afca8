#pragma codeseg BANK7

int in_seven(int value) __banked
{
    return value * 7; /* @entry */
}
