/* Rewrites a function of its own in flash, twice, and runs it each time: first by DMA, then by a routine in SRAM. */
#include <cc2530.h>
#include <stdint.h>
#include <string.h>

#define SLOT 0x7000

typedef uint8_t (*function)(void);

/* What the function gave each time, and how often code in SRAM saw the flash busy. */
__xdata __at(0x1e00) volatile uint8_t results[4];
static __xdata uint8_t descriptor[8];
/* MOV DPL,#n and RET */
static __xdata uint8_t new_code[4] = {0x75, 0x82, 0, 0x22};
static __xdata uint8_t in_sram[40];

__code __at(SLOT) const uint8_t first_code[4] = {0x75, 0x82, 11, 0x22};

static void erase_slot(void) {
    FADDRL = 0;
    FADDRH = SLOT >> 10;
    FCTL |= 0x01;
}

static void write_by_dma(void) {
    const uint8_t fields[8] = {(uint16_t)new_code >> 8, (uint16_t)new_code & 0xff, 0x62, 0x73, 0, 4, 18, 0x42};
    memcpy(descriptor, fields, sizeof descriptor);
    DMA0CFGH = (uint16_t)descriptor >> 8;
    DMA0CFGL = (uint16_t)descriptor & 0xff;
    DMAARM = 0x01;
    __asm__("nop\nnop\nnop\nnop\nnop\nnop\nnop\nnop\nnop");
    FCTL |= 0x02;
}

/* It has only relative jumps, so a copy runs anywhere. It writes MOV DPL,#33 and RET, and counts its polls. */
static uint8_t write_by_cpu(void) __naked {
    __asm
        mov dptr,#0x6270
        mov a,#0x06
        movx @dptr,a
        mov dptr,#0x6273
        mov a,#0x75
        movx @dptr,a
        mov a,#0x82
        movx @dptr,a
        mov a,#33
        movx @dptr,a
        mov a,#0x22
        movx @dptr,a
        mov dptr,#0x6270
        mov r7,#0xff
    1$: inc r7
        movx a,@dptr
        jb acc.7,1$
        mov dpl,r7
        ret
    __endasm;
}

void done(void) {
    for (;;) {}
}

void main(void) {
    results[0] = ((function)SLOT)();

    /* Nothing here polls: the CPU stalls until each operation is over. */
    new_code[2] = 22;
    erase_slot();
    write_by_dma();
    results[1] = ((function)SLOT)();

    erase_slot();
    memcpy(in_sram, (const __code uint8_t *)write_by_cpu, sizeof in_sram);
    MEMCTR |= 0x08;
    results[3] = ((function)(0x8000 + (uint16_t)in_sram))();
    results[2] = ((function)SLOT)();
    done();
}
