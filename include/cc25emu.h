/* Tests for the CC2530, CC2531, CC2533 and CC2540 that print TAP on UART 0. For SDCC, in any memory model.
 * Nothing here needs the emulator: a real board sends the same text on P0.3, at 115200 baud, 8N1.
 *
 *     static void adds(void) { CHECK_EQUAL(add(2, 2), 4); }
 *     void main(void) { test_begin(); TEST(adds); test_end(); }
 *
 * Define these before including it, if need be:
 *     CC25EMU_EXTERN    in every file of a program but one, which then holds the code
 *     CC25EMU_PUTCHAR   to define putchar(), for printf() and Unity
 *     CC25EMU_UART_ONLY to leave out all but test_uart_init() and test_putchar()
 *
 * SPDX-License-Identifier: MIT
 */
#ifndef CC25EMU_H
#define CC25EMU_H

/* Switches to the 32 MHz crystal, since the RC oscillator is too inexact for a UART, and takes P0.2 and P0.3. */
void test_uart_init(void);
/* A line has left the chip when the call for its '\n' returns, so sleep or a reset cannot cut it short. */
void test_putchar(char c);

#ifndef CC25EMU_UART_ONLY

/* Comes first, and sets up the UART. */
void test_begin(void);
/* Optional: the program fails unless just so many tests run. */
void test_plan(unsigned count);
/* Comes last, and never returns. */
void test_end(void);

/* Runs `void function(void)` as one test, which fails if a check in it does. */
#define TEST(function) (cc25emu_start(#function), function(), cc25emu_finish())
/* Counts it as skipped, and does not run it. */
#define TEST_SKIP(function, reason) ((void)function, cc25emu_skip(#function, reason))

/* Each evaluates its arguments once, and is true if it passed. Outside TEST(), each is a test of its own. */
#define CHECK(condition) cc25emu_check(!!(condition), CC25EMU_SITE(#condition))
/* Integers of up to 32 bits, shown as signed decimals or in hex. */
#define CHECK_EQUAL(actual, expected) \
    cc25emu_numbers((long)(actual), (long)(expected), 10, CC25EMU_SITE(#actual " == " #expected))
#define CHECK_HEX(actual, expected) \
    cc25emu_numbers((long)(actual), (long)(expected), 16, CC25EMU_SITE(#actual " == " #expected))
#define CHECK_STRING(actual, expected) cc25emu_strings(actual, expected, CC25EMU_SITE(#actual " equals " #expected))
#define CHECK_BYTES(actual, expected, length) \
    cc25emu_bytes(actual, expected, length, CC25EMU_SITE(#actual " equals " #expected))

/* A line of comment. */
void test_note(const char *text) __reentrant;
/* Fails the program, and never returns. */
void test_bail_out(const char *reason) __reentrant;

/* The next reset is part of the test. After it, call test_resume() in place of test_begin(). */
void test_expect_reset(void);
void test_resume(unsigned tests_so_far);

/* The rest is private. Arguments go on the stack and state in XDATA, which leaves DATA to the code under test. */

#define CC25EMU_SITE(text) text, __FILE__, __LINE__
#define CC25EMU_SITE_PARAMETERS __code const char *text, __code const char *file, unsigned line

void cc25emu_start(__code const char *name);
void cc25emu_finish(void);
void cc25emu_skip(__code const char *name, const char *reason) __reentrant;
char cc25emu_check(char ok, CC25EMU_SITE_PARAMETERS) __reentrant;
char cc25emu_numbers(long actual, long expected, char base, CC25EMU_SITE_PARAMETERS) __reentrant;
char cc25emu_strings(const char *actual, const char *expected, CC25EMU_SITE_PARAMETERS) __reentrant;
char cc25emu_bytes(const void *actual, const void *expected, unsigned length, CC25EMU_SITE_PARAMETERS) __reentrant;

#endif

#ifndef CC25EMU_EXTERN

/* Under names of their own, so that any header for the chip can be included too. */
static __sfr __at(0x86) cc25emu_U0CSR;
static __sfr __at(0x87) cc25emu_PCON;
static __sfr __at(0x9e) cc25emu_CLKCONSTA;
static __sfr __at(0xc1) cc25emu_U0DBUF;
static __sfr __at(0xc2) cc25emu_U0BAUD;
static __sfr __at(0xc4) cc25emu_U0UCR;
static __sfr __at(0xc5) cc25emu_U0GCR;
static __sfr __at(0xc6) cc25emu_CLKCONCMD;
static __sfr __at(0xf1) cc25emu_PERCFG;
static __sfr __at(0xf3) cc25emu_P0SEL;
static __sbit __at(0xe9) cc25emu_UTX0IF;
/* SDCC's start-up code must page XDATA through MPAGE. */
__sfr __at(0x93) _XPAGE;
#ifdef __SDCC_MODEL_HUGE
/* And its banked calls must switch banks through FMAP. */
__sfr __at(0x9f) PSBANK;
#endif

void test_uart_init(void)
{
    cc25emu_CLKCONCMD &= 0x80;
    while (cc25emu_CLKCONSTA & 0x40) {}
    cc25emu_PERCFG &= 0xfe;
    cc25emu_P0SEL |= 0x0c;
    cc25emu_U0CSR = 0x80;
    cc25emu_U0UCR = 0x02;
    cc25emu_U0BAUD = 216;
    cc25emu_U0GCR = 11;
}

void test_putchar(char c)
{
    cc25emu_UTX0IF = 0;
    cc25emu_U0DBUF = c;
    while (!cc25emu_UTX0IF) {}
    if (c == '\n')
        while (cc25emu_U0CSR & 0x01) {}
}

#ifdef CC25EMU_PUTCHAR
/* If the declaration came after the definition, SDCC would hide the function from other files. */
#include <stdio.h>

int putchar(int c)
{
    test_putchar(c);
    return c;
}
#endif

#ifndef CC25EMU_UART_ONLY

static __xdata struct {
    unsigned count;
    unsigned plan;
    /* Of the TEST() under way, or null. */
    __code const char *name;
    char has_failed;
    /* What each line of details begins with. */
    __code const char *margin;
} cc25emu_state;

static void cc25emu_print(__code const char *text) __reentrant
{
    for (; *text; text++) {
        if (*text == '\n')
            test_putchar('\r');
        test_putchar(*text);
    }
}

static void cc25emu_print_number(unsigned long number, unsigned char base) __reentrant
{
    static __xdata char digits[10];
    unsigned char length = 0;

    do {
        digits[length++] = "0123456789abcdef"[(unsigned char)(number % base)];
        number /= base;
    } while (number);
    while (length)
        test_putchar(digits[--length]);
}

/* On one line, with a backslash before each backslash and each `special`. Within quotes it is ASCII, as YAML. */
static void cc25emu_print_escaped(const char *text, char special) __reentrant
{
    unsigned char c;

    while ((c = *text++) != 0) {
        if (c < ' ' || (c > '~' && special == '"')) {
            cc25emu_print(c < 0x10 ? "\\x0" : "\\x");
            cc25emu_print_number(c, 16);
            continue;
        }
        if (special && (c == '\\' || c == (unsigned char)special))
            test_putchar('\\');
        test_putchar(c);
    }
}

static void cc25emu_print_point(char ok, __code const char *name) __reentrant
{
    cc25emu_print(ok ? "ok " : "not ok ");
    cc25emu_print_number(++cc25emu_state.count, 10);
    cc25emu_print(" - ");
    cc25emu_print_escaped(name, '#');
}

static void cc25emu_print_margin(__code const char *text) __reentrant
{
    cc25emu_print(cc25emu_state.margin);
    cc25emu_print(text);
}

static void cc25emu_print_text(__code const char *key, const char *text) __reentrant
{
    cc25emu_print_margin(key);
    if (text) {
        test_putchar('"');
        cc25emu_print_escaped(text, '"');
    }
    cc25emu_print(text ? "\"\n" : "null\n");
}

static void cc25emu_print_value(__code const char *key, long value, char base) __reentrant
{
    cc25emu_print_margin(key);
    if (base == 16) {
        cc25emu_print("\"0x");
    } else if (value < 0) {
        test_putchar('-');
        value = 0ul - value;
    }
    cc25emu_print_number(value, base);
    cc25emu_print(base == 16 ? "\"\n" : "\n");
}

static char cc25emu_passed(__code const char *text) __reentrant
{
    if (!cc25emu_state.name) {
        cc25emu_print_point(1, text);
        cc25emu_print("\n");
    }
    return 1;
}

/* A breakpoint here stops at each failure. A test's first has the YAML block, and later ones are comments. */
void cc25emu_failed(CC25EMU_SITE_PARAMETERS) __reentrant
{
    cc25emu_state.margin = "# ";
    if (!cc25emu_state.has_failed) {
        cc25emu_print_point(0, cc25emu_state.name ? cc25emu_state.name : text);
        cc25emu_print("\n  ---\n");
        cc25emu_state.margin = "  ";
    }
    cc25emu_print_text("message: ", text);
    cc25emu_print_margin("at: \"");
    cc25emu_print_escaped(file, '"');
    test_putchar(':');
    cc25emu_print_number(line, 10);
    cc25emu_print("\"\n");
}

static char cc25emu_end_failure(void)
{
    if (!cc25emu_state.has_failed)
        cc25emu_print("  ...\n");
    if (cc25emu_state.name)
        cc25emu_state.has_failed = 1;
    return 0;
}

char cc25emu_check(char ok, CC25EMU_SITE_PARAMETERS) __reentrant
{
    if (ok)
        return cc25emu_passed(text);
    cc25emu_failed(text, file, line);
    return cc25emu_end_failure();
}

char cc25emu_numbers(long actual, long expected, char base, CC25EMU_SITE_PARAMETERS) __reentrant
{
    if (actual == expected)
        return cc25emu_passed(text);
    cc25emu_failed(text, file, line);
    cc25emu_print_value("actual: ", actual, base);
    cc25emu_print_value("expected: ", expected, base);
    return cc25emu_end_failure();
}

char cc25emu_strings(const char *actual, const char *expected, CC25EMU_SITE_PARAMETERS) __reentrant
{
    unsigned at = 0;

    if (actual && expected) {
        while (actual[at] && actual[at] == expected[at])
            at++;
        if (actual[at] == expected[at])
            return cc25emu_passed(text);
    } else if (!actual && !expected) {
        return cc25emu_passed(text);
    }
    cc25emu_failed(text, file, line);
    cc25emu_print_text("actual: ", actual);
    cc25emu_print_text("expected: ", expected);
    return cc25emu_end_failure();
}

char cc25emu_bytes(const void *actual, const void *expected, unsigned length, CC25EMU_SITE_PARAMETERS) __reentrant
{
    unsigned at = 0;

    while (at < length && ((const char *)actual)[at] == ((const char *)expected)[at])
        at++;
    if (at == length)
        return cc25emu_passed(text);
    cc25emu_failed(text, file, line);
    cc25emu_print_value("offset: ", at, 10);
    cc25emu_print_value("actual: ", ((const unsigned char *)actual)[at], 16);
    cc25emu_print_value("expected: ", ((const unsigned char *)expected)[at], 16);
    return cc25emu_end_failure();
}

void cc25emu_start(__code const char *name)
{
    cc25emu_state.name = name;
}

void cc25emu_finish(void)
{
    if (!cc25emu_state.has_failed) {
        cc25emu_print_point(1, cc25emu_state.name);
        cc25emu_print("\n");
    }
    cc25emu_state.name = 0;
    cc25emu_state.has_failed = 0;
}

void cc25emu_skip(__code const char *name, const char *reason) __reentrant
{
    cc25emu_print_point(1, name);
    cc25emu_print(" # SKIP ");
    cc25emu_print_escaped(reason, '#');
    cc25emu_print("\n");
}

void test_resume(unsigned tests_so_far)
{
    test_uart_init();
    cc25emu_state.count = tests_so_far;
    cc25emu_state.plan = 0;
    cc25emu_state.name = 0;
    cc25emu_state.has_failed = 0;
}

void test_begin(void)
{
    test_resume(0);
    cc25emu_print("TAP version 14\n");
}

void test_plan(unsigned count)
{
    cc25emu_state.plan = count;
}

void test_note(const char *text) __reentrant
{
    cc25emu_print("# ");
    cc25emu_print_escaped(text, 0);
    cc25emu_print("\n");
}

void test_expect_reset(void)
{
    cc25emu_print("# expect reset\n");
}

void test_bail_out(const char *reason) __reentrant
{
    cc25emu_print("Bail out! ");
    cc25emu_print_escaped(reason, '#');
    cc25emu_print("\n");
    for (;;)
        cc25emu_PCON = 1;
}

/* The plan comes last, because a reader stops once it is met and would miss any tests beyond it. */
void test_end(void)
{
    cc25emu_print("1..");
    cc25emu_print_number(cc25emu_state.plan ? cc25emu_state.plan : cc25emu_state.count, 10);
    cc25emu_print("\n");
    for (;;)
        cc25emu_PCON = 1;
}

#endif
#endif
#endif
