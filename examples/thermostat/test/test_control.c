#include <cc25emu.h>
#include "control.h"

static void heats_below_the_band(void)
{
    struct control control = { 210, 5, false };

    CHECK(!control_update(&control, 205));
    CHECK(control_update(&control, 204));
}

static void stops_above_the_band(void)
{
    struct control control = { 210, 5, true };

    CHECK(control_update(&control, 215));
    CHECK(!control_update(&control, 216));
}

static void works_below_freezing(void)
{
    struct control control = { 0, 5, false };

    CHECK(!control_update(&control, -5));
    CHECK(control_update(&control, -6));
}

void main(void)
{
    test_begin();
    TEST(heats_below_the_band);
    TEST(stops_above_the_band);
    TEST(works_below_freezing);
    test_end();
}
