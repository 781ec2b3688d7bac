/* Template: remainders and fused multiplication, whose results are exact or rounded once. */
#include "real.h"

/* Long division of magnitudes, a bit at a time. Every subtraction is exact. */
static REAL NAME(reduce)(REAL x, REAL y, unsigned *quotient) {
    *quotient = 0;
    if (x < y) return x;
    int steps = NAME(ilogb)(x) - NAME(ilogb)(y);
    unsigned bits = 0;
    for (REAL multiple = NAME(ldexp)(y, steps);; multiple *= 0.5F, bits *= 2) {
        if (x >= multiple) x -= multiple, bits++;
        if (!steps--) break;
    }
    *quotient = bits;
    return x;
}

REAL NAME(fmod)(REAL x, REAL y) {
    if (x != x || y != y) return x + y;
    if (y == 0 || !isfinite(x)) return __domain_error();
    unsigned quotient;
    return NAME(copysign)(NAME(reduce)(NAME(fabs)(x), NAME(fabs)(y), &quotient), x);
}

REAL NAME(remquo)(REAL x, REAL y, int *low_bits) {
    *low_bits = 0;
    if (x != x || y != y || y == 0 || !isfinite(x)) return NAME(fmod)(x, y);
    unsigned quotient;
    REAL divisor = NAME(fabs)(y), rest = NAME(reduce)(NAME(fabs)(x), divisor, &quotient);
    if (rest > divisor - rest || (rest == divisor - rest && quotient & 1))
        rest -= divisor, quotient++;
    *low_bits = signbit(x) == signbit(y) ? (int)(quotient & INT_MAX) : -(int)(quotient & INT_MAX);
    return rest == 0 ? NAME(copysign)(0, x) : signbit(x) ? -rest : rest;
}

REAL NAME(remainder)(REAL x, REAL y) {
    int low_bits;
    return NAME(remquo)(x, y, &low_bits);
}

REAL NAME(fma)(REAL x, REAL y, REAL z) {
    struct wide product = __wide_multiply(__wide_load(&x, sizeof x), __wide_load(&y, sizeof y));
    REAL result;
    __wide_store(&result, sizeof result, __wide_add(product, __wide_load(&z, sizeof z)));
    return result;
}
