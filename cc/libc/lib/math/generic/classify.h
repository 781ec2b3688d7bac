/* Template: the class, sign and order of values. */
#include "real.h"

int NAME(__fpclassify)(REAL x) {
    BITS bits = {x};
    uint32_t fraction = bits.words[0] << (1 + EXPONENT_BITS);
    for (int index = 1; index < WORDS; index++) fraction |= bits.words[index];
    if (EXPONENT_FIELD(bits) == ALL_ONES) return fraction ? FP_NAN : FP_INFINITE;
    return EXPONENT_FIELD(bits) ? FP_NORMAL : fraction ? FP_SUBNORMAL : FP_ZERO;
}

int NAME(__signbit)(REAL x) {
    BITS bits = {x};
    return bits.words[0] >> 31;
}

int NAME(__finite)(REAL x) {
    BITS bits = {x};
    return EXPONENT_FIELD(bits) != ALL_ONES;
}

int NAME(__isnan)(REAL x) { return x != x; }
int NAME(__isinf)(REAL x) { return fpclassify(x) != FP_INFINITE ? 0 : signbit(x) ? -1 : 1; }

REAL NAME(fabs)(REAL x) {
    BITS bits = {x};
    bits.words[0] &= ~SIGN_BIT;
    return bits.value;
}

REAL NAME(copysign)(REAL x, REAL sign) {
    BITS bits = {x}, sign_bits = {sign};
    bits.words[0] = (bits.words[0] & ~SIGN_BIT) | (sign_bits.words[0] & SIGN_BIT);
    return bits.value;
}

REAL NAME(nan)(const char *payload) {
    (void)payload;
    return NAN;
}

REAL NAME(fmax)(REAL x, REAL y) {
    if (x != x || y != y) return x != x ? y : x;
    return x > y || (x == y && !signbit(x)) ? x : y;
}

REAL NAME(fmin)(REAL x, REAL y) {
    if (x != x || y != y) return x != x ? y : x;
    return x < y || (x == y && signbit(x)) ? x : y;
}

REAL NAME(fdim)(REAL x, REAL y) {
    if (x != x || y != y) return x + y;
    if (x <= y) return 0;
    if (isinf(x - y) && isfinite(x) && isfinite(y)) errno = ERANGE;
    return x - y;
}
