/* Appends each version as one word, and trusts a word to be either erased or whole. It never reclaims its page. */
#include "settings-store.h"

static const __code struct settings *next;

void load_settings(void)
{
    settings = defaults;
    for (next = (const __code struct settings *)FIRST_PAGE; (next->volume & next->channel) != 0xffff; next++)
        settings = *next;
}

void save_settings(uint16_t volume, uint16_t channel)
{
    settings.volume = volume;
    settings.channel = channel;
    write_words((uint16_t)next++, &settings, sizeof settings);
}
