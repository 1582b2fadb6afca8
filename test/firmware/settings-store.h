/* What the settings stores share: their data, a flash driver, and a main that loads them. */
#include <cc2530.h>
#include <stdint.h>
#include <string.h>

#define PAGE_SIZE 2048
#define FIRST_PAGE 0x7000

struct settings {
    uint16_t volume, channel;
};

static const struct settings defaults = { 50, 11 };
struct settings settings;

void load_settings(void);
void save_settings(uint16_t volume, uint16_t channel);

/* Nothing polls: the CPU stalls until the flash is done. */
static void erase_page(uint16_t address)
{
    FADDRL = 0;
    FADDRH = address >> 10;
    FCTL |= 0x01;
}

static void write_words(uint16_t address, const __xdata void *words, uint8_t size)
{
    static __xdata uint8_t dma[8] = { 0, 0, 0x62, 0x73, 0, 0, 18, 0x42 };

    dma[0] = (uint16_t)words >> 8;
    dma[1] = (uint16_t)words;
    dma[5] = size;
    DMA0CFGH = (uint16_t)dma >> 8;
    DMA0CFGL = (uint16_t)dma;
    DMAARM = 0x01;
    FADDRL = address >> 2;
    FADDRH = address >> 10;
    FCTL |= 0x02; /* @write */
}

void ready(void)
{
    for (;;) PCON = 1;
}

void main(void)
{
    load_settings();
    ready();
}
