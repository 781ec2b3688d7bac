/* Designators, left-out braces and overriding give the same static and automatic objects. */
#include <assert.h>
#include <string.h>

struct inner { int a, b; };
struct outer { struct inner pair[2]; union { int word; char bytes[4]; }; char text[4]; };

#define BOTH(check, ...) \
    do { \
        { static struct outer it = __VA_ARGS__; assert(check); } \
        { struct outer it = __VA_ARGS__; assert(check); } \
    } while (0)

static int table[] = {[4] = 1, 2, [1 ... 2] = 7};
static const int limit = 6;
static int derived = limit * 2 + "abc"[1];
static int *inside = &table[3] + 1;
static struct inner *literal = &(struct inner){.b = 9};
static struct { int count; short values[]; } flexible = {3, {1, 2, 3}};
static const unsigned short utf16[] = u"é\U0001F600";
static const int wide[] = L"é" "\x100";

static int calls;
static int next(void) { return ++calls; }

int main(void) {
    BOTH(it.pair[1].a == 3 && it.word == 5 && it.text[1] == 'b', {1, 2, 3, 4, 5, "ab"});
    BOTH(it.pair[0].a == 0 && it.pair[1].a == 2, {.pair[0].b = 1, 2});
    BOTH(it.pair[0].a == 3 && it.pair[0].b == 0, {.pair = {{1, 2}}, .pair[0] = {3}});
    BOTH(it.pair[0].a == 1 && it.pair[0].b == 0, {.pair = {{1, 2}}, .pair[0].b = 0});
    BOTH(it.pair[0].b == 0 && it.pair[1].a == 3, {.pair[0].b = 2, .pair[0 ... 1] = {3}});
    BOTH(it.word == 0x00010000, {.word = -1, .bytes[1] = 1});
    BOTH(memcmp(it.text, "abcd", 4) == 0, {.text = {"abcd"}});

    assert(sizeof table == 24 && table[2] == 7 && table[3] == 0 && table[5] == 2);
    assert(derived == 12 + 'b' && *inside == 1 && literal->b == 9 && flexible.values[2] == 3);
    assert(sizeof utf16 == 8 && utf16[1] == 0xd83d && wide[0] == 0xe9 && wide[1] == 0x100);

    int once[4] = {[0 ... 2] = next()};
    assert(calls == 1 && once[0] == 1 && once[2] == 1 && once[3] == 0);
    for (int round = 0; round < 2; round++) {
        char many[20] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14};
        assert(many[13]++ == 14 && many[19]++ == 0);
    }

    struct inner *swapped = &(struct inner){1, 2};
    for (int round = 0; round < 3; round++) *swapped = (struct inner){swapped->b, swapped->a};
    assert(swapped->a == 2 && swapped->b == 1);
}
