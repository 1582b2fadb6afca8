/* Erases the only copy of the settings, and then writes the new one. */
#include "settings-store.h"

void load_settings(void)
{
    settings = *(const __code struct settings *)FIRST_PAGE;
    if (settings.volume == 0xffff) settings = defaults;
}

void save_settings(uint16_t volume, uint16_t channel)
{
    settings.volume = volume;
    settings.channel = channel;
    erase_page(FIRST_PAGE); /* @erase */
    write_words(FIRST_PAGE, &settings, sizeof settings);
}
