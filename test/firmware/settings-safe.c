/* Appends records to one of two pages, and erases only the page that lacks the newest.
   A record holds its contents and their complement. An unfinished write or erase leaves only 1s where 0s belong, so the
   two halves of a damaged record never agree. */
#include "settings-store.h"

/* Few, so that a short test goes round both pages. */
#define RECORDS_PER_PAGE 2
#define PAGE_END (RECORDS_PER_PAGE * RECORD_SIZE)
#define HALF sizeof(struct contents)
#define RECORD_SIZE (2 * HALF)

struct contents {
    uint32_t serial;
    struct settings settings;
};

static __xdata union {
    struct contents contents;
    uint8_t bytes[RECORD_SIZE];
} record;
static uint16_t newest_page, newest_offset;

static uint8_t is_whole(const __code uint8_t *bytes)
{
    for (uint8_t at = 0; at < HALF; at++)
        if ((bytes[at] ^ bytes[HALF + at]) != 0xff) return 0;
    return 1;
}

static uint8_t is_erased(const __code uint8_t *bytes)
{
    for (uint8_t at = 0; at < RECORD_SIZE; at++)
        if (bytes[at] != 0xff) return 0;
    return 1;
}

void load_settings(void)
{
    record.contents.serial = 0;
    record.contents.settings = defaults;
    /* With no record, the first save erases the first page. */
    newest_page = FIRST_PAGE + PAGE_SIZE;
    newest_offset = PAGE_END;
    for (uint16_t page = FIRST_PAGE; page <= FIRST_PAGE + PAGE_SIZE; page += PAGE_SIZE)
        for (uint16_t offset = 0; offset < PAGE_END; offset += RECORD_SIZE) {
            const __code struct contents *found = (const __code struct contents *)(page + offset);
            if (!is_whole((const __code uint8_t *)found) || found->serial <= record.contents.serial) continue;
            record.contents = *found;
            newest_page = page;
            newest_offset = offset;
        }
    settings = record.contents.settings;
}

void save_settings(uint16_t volume, uint16_t channel)
{
    settings.volume = volume;
    settings.channel = channel;
    record.contents.settings = settings;
    record.contents.serial++;
    for (uint8_t at = 0; at < HALF; at++) record.bytes[HALF + at] = ~record.bytes[at];

    while (newest_offset < PAGE_END && !is_erased((const __code uint8_t *)(newest_page + newest_offset)))
        newest_offset += RECORD_SIZE;
    if (newest_offset == PAGE_END) {
        newest_page ^= PAGE_SIZE;
        newest_offset = 0;
        erase_page(newest_page);
    }
    write_words(newest_page + newest_offset, &record, RECORD_SIZE);
}
