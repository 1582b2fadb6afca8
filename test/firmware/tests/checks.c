/* Each part of cc25emu.h, passing and failing. */
#include <cc25emu.h>

static __xdata char word[4] = "abc";
static unsigned char calls;

static int next(void) { return ++calls; }

static void passes(void)
{
    CHECK(word);
    CHECK_EQUAL(next(), 1);
    CHECK_HEX(0xffffffff, -1);
    CHECK_STRING(word, "abc");
    CHECK_BYTES(word, "abd", 2);
}

static void fails_twice(void)
{
    if (!CHECK_EQUAL(next() - 2147483647 - 3, 2147483647)) /* @first */
        CHECK(calls == 0);
}

void main(void)
{
    test_begin();
    TEST(passes);
    TEST(fails_twice);
    TEST_SKIP(passes, "no #2");
    test_note("two\nok 9");
    CHECK(calls != '#');
    CHECK_HEX(calls, 0xdeadbeef);
    CHECK_STRING(word, "ab\"\\\n\xff");
    CHECK_STRING((char *)0, word);
    CHECK_BYTES(word, "ab\xfe", 4);
    test_end();
}
