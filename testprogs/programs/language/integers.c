/* Promotions, conversions and constants. Each is checked folded and at run time. */
#include <assert.h>
#include <limits.h>

#define HAS_TYPE(value, type) _Generic(value, type: 1, default: 0)
#define CONVERTS(from, value, to, expected) \
    do { \
        volatile from source = value; \
        assert((to)source == (expected) && (to)(from)(value) == (expected)); \
    } while (0)

_Static_assert(HAS_TYPE(2147483648, long long) && HAS_TYPE(0x80000000, unsigned), "constants");
_Static_assert(HAS_TYPE(1u + 1l, unsigned long) && HAS_TYPE(1u + 1ll, long long), "ranks");
_Static_assert(HAS_TYPE(+(unsigned short)1, int) && HAS_TYPE(1 << 1ll, int), "promotions");
_Static_assert('\377' == -1 && L'\377' == 255 && 0b101 == 5 && -7 / 2 == -3, "values");

enum small { SMALL = 1 };
enum wide { NEGATIVE = -1, WIDE = 1ll << 40 };
_Static_assert((enum small)-1 > 0 && sizeof(enum wide) == 8 && sizeof WIDE == 8, "enumerations");

static int counter;
static int bump(void) { return counter += 10; }

static int classify(unsigned long long value) {
    switch (value) {
    case 1 ... 9: return 1;
    case 0xffffffff: return 2;
    case 0x100000001: return 3;
    case ULLONG_MAX: return 4;
    default: return 0;
    }
}

static int spans_sign(unsigned value) {
    switch (value) {
    case 0x7ffffff0 ... 0x80000010: return 1;
    }
    return 0;
}

int main(void) {
    CONVERTS(int, 0x1ff, signed char, -1);
    CONVERTS(signed char, -1, unsigned short, 65535);
    CONVERTS(int, -1, unsigned long long, ULLONG_MAX);
    CONVERTS(unsigned, UINT_MAX, long long, 4294967295);
    CONVERTS(long long, 1ll << 32, _Bool, 1);
    CONVERTS(double, 0.5, _Bool, 1);
    CONVERTS(double, 4e9, unsigned, 4000000000);
    CONVERTS(float, -1.9f, short, -1);
    CONVERTS(unsigned long long, ULLONG_MAX, double, 0x1p64);
    CONVERTS(unsigned long long, ULLONG_MAX, long double, 0x1p64L - 1);
    CONVERTS(long double, 0x1p63L + 1, unsigned long long, (1ull << 63) + 1);

    unsigned char byte = 255;
    _Bool flag = 0;
    assert(byte++ == 255 && byte == 0 && (byte -= 1.5 - 4) == 2);
    assert(--flag == 1 && ++flag == 1);
    counter |= bump() + 1;
    assert(counter == (10 | 11));

    assert(classify(5) == 1 && classify(0xffffffff) == 2 && classify(0x100000001) == 3);
    assert(classify(-1) == 4 && classify(0x100000005) == 0);
    assert(spans_sign(0x80000000) && spans_sign(0x7fffffff) && !spans_sign(0));
}
