/* The layout of records, and bit-fields of every width and packing. */
#include <assert.h>
#include <stddef.h>
#include <string.h>

struct flags { unsigned high : 4; int low : 4; _Bool set : 1; unsigned : 0; char after; };
struct wide { unsigned long long value : 40; long long sign : 24; };
struct __attribute__((packed)) tight { char lead : 3; long long across : 63; short whole; };
#pragma pack(push, 2)
struct capped { char first; int second; double third; };
#pragma pack(pop)
struct spaced { char first; _Alignas(16) char second; };

_Static_assert(sizeof(struct flags) == 8 && offsetof(struct flags, after) == 4, "zero width");
_Static_assert(sizeof(struct { char c; int : 3; }) == 2, "unnamed fields do not align");
_Static_assert(sizeof(struct tight) == 11 && sizeof(struct capped) == 14, "packing");
_Static_assert(sizeof(struct spaced) == 32 && _Alignof(long double) == 8, "alignment");

static struct flags initial = {0xa, -2, 1};
static struct tight rows[2] = {{-1, -2, 3}, {1, 0x123456789abcdef, -4}};

int main(void) {
    assert(memcmp(&initial, "\xae\x80", 2) == 0);
    struct flags flags = initial;
    assert((flags.high = -1) == 0xf && (flags.low = 8) == -8 && flags.high - 16 < 0);
    assert(++flags.high == 0 && flags.low == -8 && (flags.set += 1) == 1);

    struct wide wide = {0xffffffffff, -1};
    assert(wide.value + 1 == 0 && wide.value << 8 == 0xffffffff00 && wide.sign == -1);

    struct tight *row = &rows[1];
    assert(rows[0].lead == -1 && rows[0].across == -2 && row->across == 0x123456789abcdef);
    row->across = -row->across;
    row->whole++;
    assert(row->lead == 1 && row->across == -0x123456789abcdef && row->whole == -3);
}
