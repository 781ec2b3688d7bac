/* Builtins that the compiler expands itself. */
#include <assert.h>
#include <limits.h>

static volatile long long lowest = LLONG_MIN, minus_one = -1;
static volatile unsigned long long highest = ULLONG_MAX;
static volatile unsigned word = 0x00f00100;
static volatile double zero;
static float root = __builtin_sqrtf(6.25f);

int main(void) {
    long long wide;
    unsigned long long positive;
    signed char narrow;
    assert(__builtin_add_overflow(lowest, minus_one, &wide) && wide == LLONG_MAX);
    assert(!__builtin_add_overflow(highest, lowest, &wide) && wide == LLONG_MAX);
    assert(__builtin_add_overflow(highest, word, &positive));
    assert(__builtin_sub_overflow(minus_one, highest, &wide) && wide == 0);
    assert(!__builtin_sub_overflow(highest, highest, &narrow) && narrow == 0);
    assert(__builtin_sub_overflow(highest, minus_one, &positive));
    assert(__builtin_mul_overflow(lowest, minus_one, &wide));
    assert(!__builtin_mul_overflow(lowest, minus_one, &positive) && positive == 1ull << 63);
    assert(__builtin_mul_overflow(lowest, 2, &wide) && !__builtin_mul_overflow(0, lowest, &narrow));
    assert(!__builtin_mul_overflow(minus_one, 128, &narrow) && narrow == -128);

    assert(__builtin_clz(word) == 8 && __builtin_clz(0x00f00100) == 8);
    assert(__builtin_ctzll(word) == 8 && __builtin_ffs(0) == 0 && __builtin_clrsb(-1) == 31);
    assert(__builtin_bswap16(word) == 1 && __builtin_bswap32(0x01020304) == 0x04030201);

    assert(__builtin_isnan(zero / zero) && __builtin_isinf_sign(-1 / zero) == -1);
    assert(__builtin_signbit(-zero) && __builtin_copysignl(2, -zero) == -2);
    assert(!__builtin_islessgreater(zero, __builtin_nan("")) && __builtin_isnormal(zero + 1));
    assert(__builtin_fpclassify(0, 1, 2, 3, 4, zero + 0x1p-1030) == 3);
    assert(__builtin_llabs(minus_one) == 1 && __builtin_sqrt(zero + 6.25) == root);

    int cell = 5, expected = 4;
    assert(__sync_fetch_and_add(&cell, 2) == 5 && __atomic_nand_fetch(&cell, 3, 0) == ~3);
    assert(!__atomic_compare_exchange_n(&cell, &expected, 1, 0, 0, 0) && expected == ~3);
    assert(__sync_bool_compare_and_swap(&cell, ~3, 9) && cell == 9);
}
