/* Template: the functions of complex.h. The inverse functions use Kahan's formulas, which put the
   branch cuts where the signs of zeros say. */
#include "../math/generic/real.h"
#include <complex.h>

#define COMPLEX REAL _Complex
#define MAKE(real, imaginary) __builtin_complex((REAL)(real), (REAL)(imaginary))
#define HALF_PI ((REAL)1.5707963267948966192313216916397514L)
#define LN2 ((REAL)0.6931471805599453094172321214581766L)

/* Beyond this, 1 does not show beside x, nor e^-x beside e^x. */
#define LARGE (4 * INTEGRAL)
#define ONE_SIDED (FRACTION_BITS / 2)

REAL NAME(creal)(COMPLEX z) { return __real__ z; }
REAL NAME(cimag)(COMPLEX z) { return __imag__ z; }
REAL NAME(cabs)(COMPLEX z) { return NAME(hypot)(__real__ z, __imag__ z); }
REAL NAME(carg)(COMPLEX z) { return NAME(atan2)(__imag__ z, __real__ z); }
COMPLEX NAME(conj)(COMPLEX z) { return MAKE(__real__ z, -__imag__ z); }

static int is_infinite(COMPLEX z) { return isinf(__real__ z) || isinf(__imag__ z); }
static COMPLEX times_i(COMPLEX z) { return MAKE(-__imag__ z, __real__ z); }
static COMPLEX over_i(COMPLEX z) { return MAKE(__imag__ z, -__real__ z); }

static REAL larger_part(COMPLEX z) {
    return NAME(fmax)(NAME(fabs)(__real__ z), NAME(fabs)(__imag__ z));
}

COMPLEX NAME(cproj)(COMPLEX z) {
    return is_infinite(z) ? MAKE(INFINITY, NAME(copysign)(0, __imag__ z)) : z;
}

/* factor * e^x, even where e^x alone would overflow. A zero factor stays zero. */
static REAL times_exp(REAL factor, REAL x) {
    if (factor == 0) return factor;
    if (x != x || x < BIAS / 2) return factor * NAME(exp)(x);
    REAL half = NAME(exp)(x / 2);
    return factor * half * half;
}

COMPLEX NAME(cexp)(COMPLEX z) {
    REAL x = __real__ z, y = __imag__ z;
    if (isinf(x) && !isfinite(y)) return x < 0 ? MAKE(0, 0) : MAKE(x, y - y);
    return MAKE(times_exp(NAME(cos)(y), x), times_exp(NAME(sin)(y), x));
}

COMPLEX NAME(clog)(COMPLEX z) {
    REAL x = NAME(fabs)(__real__ z), y = NAME(fabs)(__imag__ z), large = larger_part(z), size;
    REAL small = x == large ? y : x;
    if (isgreater(large, 0.5F) && isless(large, 2)) /* |z|^2 - 1 cancels */
        size = NAME(log1p)(NAME(fma)(small, small, (large - 1) * (large + 1))) / 2;
    else if (isgreater(large, LARGE)) size = NAME(log)(NAME(hypot)(x / 2, y / 2)) + LN2;
    else size = NAME(log)(NAME(hypot)(x, y));
    return MAKE(size, NAME(carg)(z));
}

COMPLEX NAME(csqrt)(COMPLEX z) {
    REAL x = __real__ z, y = __imag__ z;
    if (isinf(y)) return MAKE(INFINITY, y);
    if (x == 0 && y == 0) return MAKE(0, y);
    /* Scaling by an even power of two keeps the sum from overflowing or losing bits. */
    REAL scale = isgreater(larger_part(z), 1) ? 0.5F : INTEGRAL;
    REAL across = NAME(fabs)(x) * scale * scale;
    REAL major = NAME(sqrt)((across + NAME(hypot)(across, y * scale * scale)) / 2) / scale;
    REAL minor = NAME(fabs)(y) / (2 * major);
    return signbit(x) ? MAKE(minor, NAME(copysign)(major, y))
                      : MAKE(major, NAME(copysign)(minor, y));
}

COMPLEX NAME(cpow)(COMPLEX base, COMPLEX power) {
    if (power == 0) return 1;
    if (base == 0 && __real__ power > 0) return 0;
    return NAME(cexp)(power * NAME(clog)(base));
}

static REAL times_cosh(REAL factor, REAL x) {
    if (isless(NAME(fabs)(x), ONE_SIDED)) return factor * NAME(cosh)(x);
    return times_exp(factor / 2, NAME(fabs)(x));
}

static REAL times_sinh(REAL factor, REAL x) {
    if (x == 0 && factor != factor) return x;
    if (isless(NAME(fabs)(x), ONE_SIDED)) return factor * NAME(sinh)(x);
    return times_cosh(signbit(x) ? -factor : factor, x);
}

COMPLEX NAME(csinh)(COMPLEX z) {
    REAL x = __real__ z, y = __imag__ z;
    if (isinf(x) && !isfinite(y)) return MAKE(x, y - y);
    return MAKE(times_sinh(NAME(cos)(y), x), times_cosh(NAME(sin)(y), x));
}

COMPLEX NAME(ccosh)(COMPLEX z) {
    REAL x = __real__ z, y = __imag__ z;
    if (isinf(x) && !isfinite(y)) return MAKE(INFINITY, y - y);
    return MAKE(times_cosh(NAME(cos)(y), x), times_sinh(NAME(sin)(y), x));
}

COMPLEX NAME(ctanh)(COMPLEX z) {
    REAL x = __real__ z, y = __imag__ z;
    if (isinf(x) && !isfinite(y)) return MAKE(NAME(copysign)(1, x), NAME(copysign)(0, y));
    REAL sine = NAME(sin)(y), cosine = NAME(cos)(y);
    if (isgreater(NAME(fabs)(x), ONE_SIDED) && isfinite(y))
        return MAKE(NAME(copysign)(1, x), times_exp(4 * sine * cosine, -2 * NAME(fabs)(x)));
    REAL growth = NAME(sinh)(x), norm = growth * growth + cosine * cosine;
    return MAKE(x == 0 ? x : growth * NAME(cosh)(x) / norm, y == 0 ? y : sine * cosine / norm);
}

COMPLEX NAME(csin)(COMPLEX z) { return over_i(NAME(csinh)(times_i(z))); }
COMPLEX NAME(ccos)(COMPLEX z) { return NAME(ccosh)(times_i(z)); }
COMPLEX NAME(ctan)(COMPLEX z) { return over_i(NAME(ctanh)(times_i(z))); }

/* The real parts of the arcsine and arccosine, and the size of their imaginary parts. */
struct arcs {
    REAL sine, cosine, height;
};

static struct arcs arcs_of(COMPLEX z) {
    REAL x = __real__ z, y = NAME(fabs)(__imag__ z);
    if (x == 0 && y != y) return (struct arcs){x, HALF_PI, y};
    if (isgreater(larger_part(z), LARGE))
        return (struct arcs){NAME(atan2)(x, y), NAME(atan2)(y, x), __real__ NAME(clog)(z) + LN2};
    COMPLEX left = NAME(csqrt)(MAKE(1 - x, -y)), right = NAME(csqrt)(MAKE(1 + x, y));
    return (struct arcs){
        NAME(atan2)(x, __real__ left * __real__ right - __imag__ left * __imag__ right),
        2 * NAME(atan2)(__real__ left, __real__ right),
        NAME(asinh)(__real__ left * __imag__ right - __imag__ left * __real__ right),
    };
}

COMPLEX NAME(casin)(COMPLEX z) {
    struct arcs arcs = arcs_of(z);
    return MAKE(arcs.sine, NAME(copysign)(arcs.height, __imag__ z));
}

COMPLEX NAME(cacos)(COMPLEX z) {
    struct arcs arcs = arcs_of(z);
    return MAKE(arcs.cosine, -NAME(copysign)(arcs.height, __imag__ z));
}

COMPLEX NAME(cacosh)(COMPLEX z) {
    struct arcs arcs = arcs_of(z);
    return MAKE(arcs.height, NAME(copysign)(arcs.cosine, __imag__ z));
}

COMPLEX NAME(catanh)(COMPLEX z) {
    REAL x = NAME(fabs)(__real__ z), y = __imag__ z, real, imaginary;
    if (isgreater(larger_part(z), LARGE)) {
        REAL half_size = NAME(hypot)(x / 2, y / 2);
        real = is_infinite(z) ? 0 : x / 4 / half_size / half_size;
        imaginary = y != y ? y : isnan(x) && !isinf(y) ? x : NAME(copysign)(HALF_PI, y);
    } else {
        REAL distance = NAME(hypot)(1 - x, y);
        if (x == 0) real = 0;
        else if (isless(distance, 1 / LARGE)) real = (LN2 - NAME(log)(distance)) / 2;
        else real = NAME(log1p)(4 * x / distance / distance) / 4;
        imaginary = NAME(atan2)(2 * y, NAME(fma)(-y, y, (1 - x) * (1 + x))) / 2;
    }
    return MAKE(NAME(copysign)(real, __real__ z), imaginary);
}

COMPLEX NAME(casinh)(COMPLEX z) { return over_i(NAME(casin)(times_i(z))); }
COMPLEX NAME(catan)(COMPLEX z) { return over_i(NAME(catanh)(times_i(z))); }
