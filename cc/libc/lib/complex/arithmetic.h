/* Template: the multiplication and division of (a + bi) and (c + di) that compilers call.

   The usual formulas give NaN for some infinite operands. ISO C's Annex G wants an infinity or a
   zero there, so those cases are computed again from the operands' directions. */
#include "../math/generic/real.h"

/* Shrinks an infinite number to one whose parts are 0 or 1. Returns whether it was infinite. */
static int NAME(to_direction)(REAL *real, REAL *imaginary) {
    if (!isinf(*real) && !isinf(*imaginary)) return 0;
    *real = NAME(copysign)(isinf(*real) != 0, *real);
    *imaginary = NAME(copysign)(isinf(*imaginary) != 0, *imaginary);
    return 1;
}

static REAL NAME(nan_to_zero)(REAL x) { return x == x ? x : NAME(copysign)(0, x); }

REAL _Complex MULTIPLY(REAL a, REAL b, REAL c, REAL d) {
    REAL real = a * c - b * d, imaginary = a * d + b * c;
    if (real == real || imaginary == imaginary) return __builtin_complex(real, imaginary);
    int overflowed = isinf(a * c) || isinf(b * d) || isinf(a * d) || isinf(b * c);
    if (NAME(to_direction)(&a, &b) | NAME(to_direction)(&c, &d) | overflowed) {
        a = NAME(nan_to_zero)(a), b = NAME(nan_to_zero)(b);
        c = NAME(nan_to_zero)(c), d = NAME(nan_to_zero)(d);
        real = INFINITY * (a * c - b * d);
        imaginary = INFINITY * (a * d + b * c);
    }
    return __builtin_complex(real, imaginary);
}

/* Scales a finite number so that its larger part is near one. Returns the exponent taken out. */
static int NAME(normalize)(REAL *real, REAL *imaginary) {
    REAL larger = NAME(fmax)(NAME(fabs)(*real), NAME(fabs)(*imaginary));
    if (!isfinite(larger) || larger == 0 || (larger > 0x1p-30F && larger < 0x1p30F)) return 0;
    int exponent = NAME(ilogb)(larger);
    *real = NAME(ldexp)(*real, -exponent);
    *imaginary = NAME(ldexp)(*imaginary, -exponent);
    return exponent;
}

REAL _Complex DIVIDE(REAL a, REAL b, REAL c, REAL d) {
    int exponent = NAME(normalize)(&a, &b) - NAME(normalize)(&c, &d);
    REAL norm = c * c + d * d;
    REAL real = NAME(ldexp)((a * c + b * d) / norm, exponent);
    REAL imaginary = NAME(ldexp)((b * c - a * d) / norm, exponent);
    if (real == real || imaginary == imaginary) return __builtin_complex(real, imaginary);
    if (norm == 0) {
        REAL infinity = NAME(copysign)(INFINITY, c);
        return __builtin_complex(infinity * a, infinity * b);
    }
    REAL size = NAN;
    if (isfinite(norm) && NAME(to_direction)(&a, &b)) size = INFINITY;
    else if (isfinite(a) && isfinite(b) && NAME(to_direction)(&c, &d)) size = 0;
    return __builtin_complex(size * (a * c + b * d), size * (b * c - a * d));
}
