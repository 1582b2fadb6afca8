/* The workload that WORKLOAD names, as a test. */
#define main unused_main
#include WORKLOAD
#undef main
#include "../../../include/cc25emu.h"

void main(void)
{
    test_begin();
    CHECK(run() != 0);
    test_end();
}
