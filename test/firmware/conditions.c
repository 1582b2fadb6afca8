/* A loop whose breakpoints can test each kind of variable. */
#include <stdint.h>

#ifndef ROUNDS
#define ROUNDS 40
#endif

struct node {
    int value;
    struct node *next;
    signed small : 4;
};

__xdata struct node nodes[4];
__xdata struct node *__xdata current;
const char *names[2];
__xdata uint32_t round;
__xdata float level;
__bit odd;
volatile int total;

void pause(void) {}

void visit(int index, const char *text, struct node *node)
{
    pause();
    total += index + *text + node->value; /* @visit */
    pause();
}

long square(long wide)
{
    long product = wide * wide;
    pause();
    pause(); /* @square */
    return product;
}

uint8_t peek(__code const char *text, int8_t offset)
{
    pause();
    return text[offset]; /* @peek */
}

void done(void) {}

void main(void)
{
    names[1] = "one";
    for (round = 0; round < ROUNDS; round++) {
        uint8_t low = round;
        current = &nodes[low & 3]; /* @loop */
#if ROUNDS < 1000
        current->next = low & 1 ? nodes : 0;
        current->value = current->small = low;
        odd = low & 1;
        level = low;
        visit(20 - low, "abcd" + (low & 3), current);
        total += square(70000 - 4000L * low) + peek("wxyz" + (low & 1) + 1, -(low & 1));
        pause(); /* @call */
        total++; /* @after */
#else
        visit(round >> 8, "abcd", current);
#endif
    }
    done();
    for (;;) {}
}
