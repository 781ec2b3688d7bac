/* The 64-bit operations that the compiler leaves to the library, checked by identities. */
#include <assert.h>
#include <stdint.h>

static uint64_t next(void) {
    static uint64_t state = 1;
    state = state * 6364136223846793005 + 1442695040888963407;
    return (state | 1ULL << 63) >> (state >> 32 & 63);
}

int main(void) {
    for (int round = 0; round < 200; round++) {
        uint64_t a = next(), b = next();
        assert(a / b * b + a % b == a && a % b < b && a / b <= a);
        int64_t c = -(int64_t)(a >> 1), d = b >> 1 | 1;
        assert(c / d == -(-c / d) && c % d == -(-c % d) && c / -d == -c / d);

        int bits = 64 - __builtin_clzll(a), zeros = __builtin_ctzll(a);
        assert(a >> (bits - 1) == 1 && a >> zeros << zeros == a && (a >> zeros & 1));
        assert(__builtin_popcountll(a) + __builtin_popcountll(~a) == 64);
        assert((uint64_t)(long double)a == a && (bits > 53 || (int64_t)(double)c == c));
    }
    /* Just above a tie between two floats, by less than a double can hold. */
    volatile int64_t above_tie = (1LL << 60) + (1LL << 36) + 1;
    assert((float)above_tie == 0x1.000002p60F && (float)-above_tie == -0x1.000002p60F);
    volatile double large = 0x1.fffffffffffffp63;
    assert((uint64_t)large == 0xfffffffffffff800 && (double)(uint64_t)large == large);
}
