/* Template: rounding to integers. */
#include "real.h"

REAL NAME(trunc)(REAL x) {
    BITS bits = {x};
    int exponent = EXPONENT_FIELD(bits) - BIAS;
    int kept = exponent < 0 ? 1 : 1 + EXPONENT_BITS + exponent;
    for (int index = 0; index < WORDS; index++, kept -= 32)
        if (kept < 32) bits.words[index] &= kept > 0 ? -1U << (32 - kept) : 0;
    return bits.value;
}

REAL NAME(floor)(REAL x) {
    if (x != x) return x;
    if (x >= 1 && x < 0x1p31F) return (int32_t)x;
    REAL whole = NAME(trunc)(x);
    return whole > x ? whole - 1 : whole;
}

REAL NAME(ceil)(REAL x) { return -NAME(floor)(-x); }

REAL NAME(round)(REAL x) {
    REAL whole = NAME(trunc)(x);
    if (whole == x || x != x) return x;
    return x - whole >= 0.5F ? whole + 1 : x - whole <= -0.5F ? whole - 1 : whole;
}

REAL NAME(modf)(REAL x, REAL *whole) {
    *whole = NAME(trunc)(x);
    return NAME(copysign)(*whole == x ? 0 : x - *whole, x);
}

/* Adding a large enough number pushes the fraction out, in the current rounding direction. */
REAL NAME(rint)(REAL x) {
    if (x != x || NAME(fabs)(x) >= INTEGRAL) return x;
    REAL shift = x < 0 ? -INTEGRAL : INTEGRAL;
    return NAME(copysign)(x + shift - shift, x);
}

REAL NAME(nearbyint)(REAL x) {
    int was_inexact = fetestexcept(FE_INEXACT);
    volatile REAL rounded = NAME(rint)(x);
    if (!was_inexact) feclearexcept(FE_INEXACT);
    return rounded;
}

/* Converts a whole number to the signed type that ends just below `limit`. */
static long long NAME(to_integer)(REAL whole, float limit) {
    if (whole >= -limit && whole < limit) return whole;
    feraiseexcept(FE_INVALID);
    return -limit;
}

long NAME(lrint)(REAL x) { return NAME(to_integer)(NAME(rint)(x), 0x1p31F); }
long NAME(lround)(REAL x) { return NAME(to_integer)(NAME(round)(x), 0x1p31F); }
long long NAME(llrint)(REAL x) { return NAME(to_integer)(NAME(rint)(x), 0x1p63F); }
long long NAME(llround)(REAL x) { return NAME(to_integer)(NAME(round)(x), 0x1p63F); }
