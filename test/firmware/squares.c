/* Uses no peripheral, so that it runs alike on a plain 8051. */
__xdata unsigned int total;
__data unsigned char count;
__bit flag;
__code const char name[] = "hi";
struct point { int x; int y; } __xdata where;

int square(int n)
{
    return n * n; /* @square */
}

void main(void)
{
    for (count = 0; count < 5; count++) {
        total += square(count); /* @add */
    }
    flag = 1;
    where.x = 7; /* @x */
    where.y = 300;
    where.x += total;
    for (;;) count++; /* @spin */
}
