/* Arithmetic on double without the floating-point unit. */
#include "halves.h"

typedef uint64_t real;
#define FRACTION 52
#define NAME(before, after) before##df##after

static inline int leading_zeros(real x) {
    return HIGH(x) ? __builtin_clz(HIGH(x)) : 32 + __builtin_clz(LOW(x));
}

/* The upper half of a product, with its lowest bit set if the lower half is not zero. */
static inline real upper_product(real a, real b) {
    uint64_t low = (uint64_t)LOW(a) * LOW(b);
    uint64_t first = (uint64_t)HIGH(a) * LOW(b) + HIGH(low);
    uint64_t second = (uint64_t)LOW(a) * HIGH(b) + LOW(first);
    uint64_t high = (uint64_t)HIGH(a) * HIGH(b) + HIGH(first) + HIGH(second);
    return high | ((LOW(low) | LOW(second)) != 0);
}

#include "soft_float.h"

real __extendsfdf2(uint32_t x) {
    const int narrow_bias = 127, narrow_top_exponent = 255, narrow_fraction = 23;
    real sign = JOIN(x, 0) & SIGN, fraction = (real)(x << 9 >> 9) << (FRACTION - narrow_fraction);
    int exponent = x >> narrow_fraction & narrow_top_exponent;
    if (exponent == narrow_top_exponent) return sign | INFINITE | (fraction ? QUIET | fraction : 0);
    if (!exponent) return pack(sign, 1 - narrow_bias + BIAS, fraction << GUARD);
    return sign | (real)(exponent - narrow_bias + BIAS) << FRACTION | fraction;
}

/* Finds the root a bit at a time, as on paper. */
real __soft_sqrt(real x) {
    if (is_nan(x)) return x | QUIET;
    if (!magnitude(x) || x == INFINITE) return x;
    if (x & SIGN) return DEFAULT_NAN;
    int exponent;
    real digits = unpack(x, &exponent), root = 0, rest = 0;
    int power = exponent - BIAS;
    /* The power becomes even, and the first pair of digits the two highest bits. */
    digits <<= WIDTH - 2 - FRACTION + (power & 1);
    for (int count = FRACTION + GUARD + 1; count; count--) {
        rest = rest << 2 | digits >> (WIDTH - 2);
        digits <<= 2;
        real trial = root << 2 | 1;
        root <<= 1;
        if (rest >= trial) {
            rest -= trial;
            root |= 1;
        }
    }
    return pack(0, (power >> 1) + BIAS, root | (rest != 0));
}
