/* A plain 8051 interpreter for the benchmark to compare with: one switch, no peripherals, no interrupts and no time.
   It runs a raw image up to an address, and prints its count of instructions and four bytes of XDATA from 0x1e00. */

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static uint8_t code[0x10000], xdata[0x10000], data[0x100], sfr[0x100];

#define A sfr[0xe0]
#define B sfr[0xf0]
#define PSW sfr[0xd0]
#define SP sfr[0x81]
#define DPTR (sfr[0x83] << 8 | sfr[0x82])
#define CY (PSW >> 7)
#define R(n) data[(PSW & 0x18) | (n)]
#define NEXT code[pc++]
#define JUMP_IF(condition) do { int taken = (condition); int8_t offset = NEXT; if (taken) pc += offset; } while (0)

#define EIGHT(first) case first ... first + 7
#define TWO(first) case first ... first + 1
/* A row of the opcode map: `p` points to a direct address, to @Ri or to Rn. */
#define PLACES(row, action) \
    case row + 5: p = direct(NEXT); action; break; \
    TWO(row + 6): p = &data[R(op & 1)]; action; break; \
    EIGHT(row + 8): p = &R(op & 7); action; break
#define SOURCES(row, action) case row + 4: p = &NEXT; action; break; PLACES(row, action)
#define LOGIC(row, assign) \
    case row + 2: *direct(NEXT) assign A; break; \
    case row + 3: p = direct(NEXT); *p assign NEXT; break; \
    SOURCES(row, A assign *p)

static inline uint8_t *direct(uint8_t address) { return address < 0x80 ? &data[address] : &sfr[address]; }
static inline uint8_t *byte_of(uint8_t bit) { return bit < 0x80 ? &data[0x20 + (bit >> 3)] : &sfr[bit & 0xf8]; }
static inline int get_bit(uint8_t bit) { return *byte_of(bit) >> (bit & 7) & 1; }
static inline void set_bit(uint8_t bit, int value) { *byte_of(bit) = (*byte_of(bit) & ~(1 << (bit & 7))) | value << (bit & 7); }
static inline void set_carry(int value) { PSW = (PSW & 0x7f) | value << 7; }
static inline void set_dptr(int value) { sfr[0x82] = value; sfr[0x83] = value >> 8; }
static inline int compare(int left, int right) { set_carry(left < right); return left != right; }

static inline void take_sum(int operand, int sum)
{
    int carries = A ^ operand ^ sum;
    PSW = (PSW & 0x3b) | (carries >> 1 & 0x80) | (carries << 2 & 0x40) | ((carries >> 5 ^ carries >> 6) & 0x04);
    A = sum;
}

static uint64_t run(uint16_t goal)
{
    uint64_t count = 0;
    uint16_t pc = 0;
    for (SP = 7; pc != goal; count++) {
        uint8_t op = NEXT, *p;
        int t;
        switch (op) {
        case 0x00: case 0xa5: break;
        case 0x01: case 0x21: case 0x41: case 0x61: case 0x81: case 0xa1: case 0xc1: case 0xe1:
            t = NEXT; pc = (pc & 0xf800) | op >> 5 << 8 | t; break;
        case 0x11: case 0x31: case 0x51: case 0x71: case 0x91: case 0xb1: case 0xd1: case 0xf1:
            t = NEXT; data[++SP] = pc; data[++SP] = pc >> 8; pc = (pc & 0xf800) | op >> 5 << 8 | t; break;
        case 0x02: pc = code[pc] << 8 | code[pc + 1]; break;
        case 0x12: t = pc + 2; data[++SP] = t; data[++SP] = t >> 8; pc = code[pc] << 8 | code[pc + 1]; break;
        case 0x22: case 0x32: pc = data[SP--] << 8; pc |= data[SP--]; break;
        case 0x73: pc = DPTR + A; break;
        case 0x80: JUMP_IF(1); break;
        case 0x10: t = NEXT; JUMP_IF(get_bit(t)); set_bit(t, 0); break;
        case 0x20: JUMP_IF(get_bit(NEXT)); break;
        case 0x30: JUMP_IF(!get_bit(NEXT)); break;
        case 0x40: JUMP_IF(CY); break;
        case 0x50: JUMP_IF(!CY); break;
        case 0x60: JUMP_IF(A == 0); break;
        case 0x70: JUMP_IF(A != 0); break;
        case 0xb4: JUMP_IF(compare(A, NEXT)); break;
        case 0xb5: JUMP_IF(compare(A, *direct(NEXT))); break;
        TWO(0xb6): JUMP_IF(compare(data[R(op & 1)], NEXT)); break;
        EIGHT(0xb8): JUMP_IF(compare(R(op & 7), NEXT)); break;
        case 0xd5: JUMP_IF(--*direct(NEXT)); break;
        EIGHT(0xd8): JUMP_IF(--R(op & 7)); break;

        case 0x04: A++; break;
        PLACES(0x00, ++*p);
        case 0x14: A--; break;
        PLACES(0x10, --*p);
        case 0xa3: set_dptr(DPTR + 1); break;
        SOURCES(0x20, take_sum(*p, A + *p));
        SOURCES(0x30, take_sum(*p, A + *p + CY));
        SOURCES(0x90, take_sum(*p, A - *p - CY));
        case 0xa4: t = A * B; A = t; B = t >> 8; PSW = (PSW & 0x7b) | (t > 0xff) << 2; break;
        case 0x84: PSW = (PSW & 0x7b) | !B << 2; if (B) { t = A % B; A /= B; B = t; } break;
        case 0xd4:
            t = A + ((A & 0x0f) > 9 || PSW & 0x40 ? 6 : 0);
            if (t > 0x9f || CY) t += 0x60;
            set_carry(CY | t >> 8); A = t; break;
        LOGIC(0x40, |=);
        LOGIC(0x50, &=);
        LOGIC(0x60, ^=);
        case 0xe4: A = 0; break;
        case 0xf4: A = ~A; break;
        case 0x03: A = A >> 1 | A << 7; break;
        case 0x23: A = A << 1 | A >> 7; break;
        case 0xc4: A = A << 4 | A >> 4; break;
        case 0x13: t = A | CY << 8; set_carry(t & 1); A = t >> 1; break;
        case 0x33: t = A << 1 | CY; set_carry(t >> 8); A = t; break;

        case 0x74: A = NEXT; break;
        PLACES(0x70, *p = NEXT);
        PLACES(0x80, t = *p; *direct(NEXT) = t);
        TWO(0xa6): data[R(op & 1)] = *direct(NEXT); break;
        EIGHT(0xa8): R(op & 7) = *direct(NEXT); break;
        PLACES(0xc0, t = *p; *p = A; A = t);
        PLACES(0xe0, A = *p);
        PLACES(0xf0, *p = A);
        TWO(0xd6): p = &data[R(op & 1)]; t = (*p ^ A) & 0x0f; *p ^= t; A ^= t; break;
        case 0x90: set_dptr(code[pc] << 8 | code[pc + 1]); pc += 2; break;
        case 0x83: A = code[(uint16_t)(pc + A)]; break;
        case 0x93: A = code[(uint16_t)(DPTR + A)]; break;
        case 0xe0: A = xdata[DPTR]; break;
        case 0xf0: xdata[DPTR] = A; break;
        TWO(0xe2): A = xdata[sfr[0x93] << 8 | R(op & 1)]; break;
        TWO(0xf2): xdata[sfr[0x93] << 8 | R(op & 1)] = A; break;
        case 0xc0: SP++; data[SP] = *direct(NEXT); break;
        case 0xd0: t = data[SP--]; *direct(NEXT) = t; break;

        case 0x72: set_carry(CY | get_bit(NEXT)); break;
        case 0xa0: set_carry(CY | !get_bit(NEXT)); break;
        case 0x82: set_carry(CY & get_bit(NEXT)); break;
        case 0xb0: set_carry(CY & !get_bit(NEXT)); break;
        case 0xa2: set_carry(get_bit(NEXT)); break;
        case 0x92: set_bit(NEXT, CY); break;
        case 0xb2: t = NEXT; set_bit(t, !get_bit(t)); break;
        case 0xc2: set_bit(NEXT, 0); break;
        case 0xd2: set_bit(NEXT, 1); break;
        case 0xb3: set_carry(!CY); break;
        case 0xc3: set_carry(0); break;
        case 0xd3: set_carry(1); break;
        }
    }
    return count;
}

int main(int argc, char **argv)
{
    FILE *image = argc == 3 ? fopen(argv[1], "rb") : NULL;
    if (!image || fread(code, 1, sizeof code, image) == 0) return 2;
    unsigned long long count = run(strtoul(argv[2], NULL, 16));
    printf("%llu %02x %02x %02x %02x\n", count, xdata[0x1e00], xdata[0x1e01], xdata[0x1e02], xdata[0x1e03]);
    return 0;
}
