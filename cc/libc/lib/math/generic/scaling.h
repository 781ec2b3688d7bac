/* Template: the exponents and neighbours of values. */
#include "real.h"

REAL NAME(frexp)(REAL x, int *exponent) {
    BITS bits = {x};
    *exponent = 0;
    if (x == 0 || EXPONENT_FIELD(bits) == ALL_ONES) return x;
    if (!EXPONENT_FIELD(bits)) {
        bits.value *= INTEGRAL;
        *exponent = -FRACTION_BITS;
    }
    int excess = EXPONENT_FIELD(bits) - (BIAS - 1);
    *exponent += excess;
    bits.words[0] -= (uint32_t)excess << EXPONENT_SHIFT;
    return bits.value;
}

REAL NAME(ldexp)(REAL x, int exponent) {
    BITS bits = {x};
    int field = EXPONENT_FIELD(bits), limit = 4 * ALL_ONES;
    exponent = exponent > limit ? limit : exponent < -limit ? -limit : exponent;
    if (field == ALL_ONES) return x;
    if (field && field + exponent > 0 && field + exponent < ALL_ONES) {
        bits.words[0] += (uint32_t)exponent << EXPONENT_SHIFT;
        return bits.value;
    }
    struct wide value = __wide_load(&bits, sizeof bits);
    value.exponent += exponent;
    if (__wide_store(&bits, sizeof bits, value)) errno = ERANGE;
    return bits.value;
}

REAL NAME(scalbn)(REAL x, int exponent) { return NAME(ldexp)(x, exponent); }
REAL NAME(scalbln)(REAL x, long exponent) { return NAME(ldexp)(x, exponent); }

int NAME(ilogb)(REAL x) {
    if (x == 0 || !isfinite(x)) {
        __domain_error();
        return x == 0 ? FP_ILOGB0 : x != x ? FP_ILOGBNAN : INT_MAX;
    }
    int exponent;
    NAME(frexp)(x, &exponent);
    return exponent - 1;
}

REAL NAME(logb)(REAL x) {
    if (!isfinite(x)) return x * x;
    return x == 0 ? (REAL)__pole_error(1) : (REAL)NAME(ilogb)(x);
}

static REAL NAME(next_toward)(REAL x, const void *target, size_t target_size) {
    struct wide toward = __wide_load(target, target_size);
    enum wide_order order = __wide_compare(__wide_load(&x, sizeof x), toward);
    if (order == WIDE_UNORDERED) return NAN;
    if (order == WIDE_EQUAL) return NAME(copysign)(x, toward.negative ? -1 : 1);

    /* Read as integers, the encodings of magnitudes are in order. */
    BITS bits = {x == 0 ? NAME(copysign)(x, toward.negative ? -1 : 1) : x};
    int index = WORDS - 1;
    if (x == 0 || (order == WIDE_LESS) == (x > 0))
        while (!++bits.words[index] && index) index--;
    else
        while (!bits.words[index]-- && index) index--;
    if (EXPONENT_FIELD(bits) == ALL_ONES) __overflow(0);
    if (EXPONENT_FIELD(bits) == 0) __underflow(0);
    return bits.value;
}

REAL NAME(nextafter)(REAL x, REAL target) { return NAME(next_toward)(x, &target, sizeof target); }

REAL NAME(nexttoward)(REAL x, long double target) {
    return NAME(next_toward)(x, &target, sizeof target);
}
