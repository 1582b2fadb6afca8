/* Uses the ADC, and passes on any board as it does on the emulator. */
#include <cc25emu.h>
#include "sensor.h"

#define CHANNEL_GROUND 12

static void reads_ground_as_zero(void)
{
    CHECK_EQUAL(sensor_millivolts(CHANNEL_GROUND) / 10, 0);
}

static void reads_a_supply_that_the_chip_can_run_on(void)
{
    int16_t supply = 3 * sensor_millivolts(CHANNEL_THIRD_OF_SUPPLY);

    CHECK(supply >= 2000 && supply <= 3600);
}

void main(void)
{
    test_begin();
    test_plan(2);
    TEST(reads_ground_as_zero);
    TEST(reads_a_supply_that_the_chip_can_run_on);
    test_end();
}
