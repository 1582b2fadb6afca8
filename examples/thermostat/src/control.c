#include "control.h"

bool control_update(struct control *control, int16_t temperature)
{
    if (temperature < control->target - control->hysteresis)
        control->is_heating = true;
    else if (temperature > control->target + control->hysteresis)
        control->is_heating = false;
    return control->is_heating;
}
