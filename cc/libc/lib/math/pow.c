/* Powers and roots. */
#include "pair.h"
#include <errno.h>
#include <float.h>

enum parity { FRACTIONAL, ODD, EVEN };

static enum parity parity_of(double y) {
    if (trunc(y) != y) return FRACTIONAL;
    return trunc(y / 2) == y / 2 ? EVEN : ODD;
}

/* For a positive, finite base. */
static double positive_power(double x, double y) {
    if (x == 1) return 1;
    struct pair logarithm = __log_pair(PAIR(x, 0));
    double estimate = magnitude(y) > 0x1p70 ? (logarithm.high > 0 ? y : -y) : logarithm.high * y;
    if (magnitude(estimate) > 750) return estimate > 0 ? __overflow(0) : __underflow(0);
    int exponent;
    struct pair power = __exp_pair(__pair_multiply(logarithm, PAIR(y, 0)), &exponent);
    return __scale_pair(power, exponent);
}

double pow(double x, double y) {
    if (y == 0 || x == 1) return 1;
    if (x != x || y != y) return x + y;
    double base = magnitude(x);
    if (magnitude(y) > DBL_MAX) return base == 1 ? 1 : (base > 1) == (y > 0) ? INFINITY : 0;
    if (x > 0 && x <= DBL_MAX) return positive_power(x, y);

    enum parity parity = parity_of(y);
    int negative = signbit(x) && parity == ODD;
    if (x == 0 && y < 0) return __pole_error(negative);
    double result;
    if (x == 0 || base > DBL_MAX) result = x != 0 && y > 0 ? INFINITY : 0;
    else if (parity == FRACTIONAL) return __domain_error();
    else result = positive_power(base, y);
    return negative ? -result : result;
}

double cbrt(double x) {
    if (x == 0 || !isfinite(x)) return x;
    int exponent;
    struct pair third = __pair_divide(__log_pair(PAIR(magnitude(x), 0)), PAIR(3, 0));
    double root = __exp_pair(third, &exponent).high;
    return (x < 0 ? -root : root) * power_of_two(exponent);
}

double hypot(double x, double y) {
    if (isinf(x) || isinf(y)) return INFINITY;
    if (x != x || y != y) return x + y;
    double large = fmax(fabs(x), fabs(y)), small = fmin(fabs(x), fabs(y));
    if (small == 0 || ilogb(large) - ilogb(small) > 60) return large + small;
    int exponent;
    large = frexp(large, &exponent);
    small = ldexp(small, -exponent);
    struct pair squares = __pair_add(exact_product(large, large), exact_product(small, small));
    return __scale_pair(__pair_sqrt(squares), exponent);
}

float powf(float x, float y) { return __narrowed(pow(x, y)); }
float cbrtf(float x) { return cbrt(x); }
float hypotf(float x, float y) { return __narrowed(hypot(x, y)); }
