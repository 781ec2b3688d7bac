/* Arithmetic on float without the floating-point unit. */
#include "halves.h"

typedef uint32_t real;
#define FRACTION 23
#define NAME(before, after) before##sf##after

static inline int leading_zeros(real x) { return __builtin_clz(x); }

/* The upper half of a product, with its lowest bit set if the lower half is not zero. */
static inline real upper_product(real a, real b) {
    uint64_t product = (uint64_t)a * b;
    return HIGH(product) | (LOW(product) != 0);
}

#include "soft_float.h"

real __truncdfsf2(uint64_t x) {
    const int wide_bias = 1023, wide_top_exponent = 2047;
    real sign = HIGH(x) & SIGN;
    int exponent = HIGH(x) >> 20 & wide_top_exponent;
    uint64_t fraction = x << 12;
    if (exponent == wide_top_exponent)
        return sign | INFINITE | (fraction ? QUIET | HIGH(fraction) >> (WIDTH - FRACTION) : 0);
    /* The implicit bit is the highest. A double without it is too small to matter. */
    real significand = SIGN | HIGH(fraction) >> 1 | (fraction << 31 != 0);
    return pack(sign, exponent - wide_bias + BIAS + FRACTION + GUARD - (WIDTH - 1), significand);
}
