/* The error and gamma functions of wide values. */
#include "notation.h"
#include <math.h>

int signgam;

static struct wide root_of_pi(void) { return __wide_sqrt(scaled(__wide_half_pi, 1)); }

/* The Taylor series serves below two to this power, and the continued fraction from there. */
#define SERIES_LIMIT 2

static struct wide erf_by_series(struct wide x) {
    struct wide step = negated(multiply(x, x)), sum = x;
    for (int n = 1; x.kind == WIDE_FINITE && x.exponent > sum.exponent - 160; n++) {
        x = divide(multiply(x, step), integer(n));
        sum = add(sum, divide(x, integer(2 * n + 1)));
    }
    return divide(scaled(sum, 1), root_of_pi());
}

/* erfc x = e^(-x^2) / sqrt(pi) / (x + (1/2) / (x + (2/2) / (x + (3/2) / ...))), for a
   positive x. */
static struct wide erfc_by_fraction(struct wide x) {
    struct wide fraction = x;
    for (int n = 100; n; n--) fraction = add(x, divide(scaled(integer(n), -1), fraction));
    return divide(__wide_exp(negated(multiply(x, x))), multiply(fraction, root_of_pi()));
}

struct wide __wide_erf(struct wide x) {
    if (is_below(x, SERIES_LIMIT)) return erf_by_series(x);
    return with_sign(subtract(ONE, erfc_by_fraction(with_sign(x, 0))), x.negative);
}

struct wide __wide_erfc(struct wide x) {
    if (x.negative || is_below(x, SERIES_LIMIT)) return subtract(ONE, __wide_erf(x));
    return erfc_by_fraction(x);
}

/* Stirling's series for log gamma. With these terms it is right to 240 bits from 256 on, and to 140
   from 32 on. */
static struct wide stirling(struct wide x) {
    static const struct {
        int64_t numerator;
        int denominator;
    } bernoulli[] = {
        {1, 6},
        {-1, 30},
        {1, 42},
        {-1, 30},
        {5, 66},
        {-691, 2730},
        {7, 6},
        {-3617, 510},
        {43867, 798},
        {-174611, 330},
        {854513, 138},
        {-236364091, 2730},
        {8553103, 6},
        {-23749461029, 870},
        {8615841276005, 14322},
        {-7709321041217, 510},
        {2577687858367, 6},
    };
    struct wide sum = integer(0), step = divide(ONE, multiply(x, x));
    for (int n = sizeof bernoulli / sizeof *bernoulli; n; n--) {
        int divisor = bernoulli[n - 1].denominator * 2 * n * (2 * n - 1);
        sum =
            add(multiply(sum, step), divide(integer(bernoulli[n - 1].numerator), integer(divisor)));
    }
    /* x log x - x + log(2 pi / x) / 2 + sum / x */
    struct wide leading = multiply(x, subtract(__wide_log(x), ONE));
    struct wide root_part = scaled(__wide_log(divide(scaled(__wide_half_pi, 2), x)), -1);
    return add(add(leading, root_part), divide(sum, x));
}

/* sin(pi x), for an x that is not whole. */
static struct wide sine_of_half_turns(struct wide x) {
    struct wide whole = __wide_truncate(x), rest = with_sign(subtract(x, whole), 0);
    int negative = x.negative != (int)(__wide_to_integer(whole) & 1);
    if (!is_below(rest, -1)) rest = subtract(ONE, rest);
    /* The half angle needs no reduction, which would take only 128 bits of it. */
    struct wide half = multiply(rest, __wide_half_pi);
    return with_sign(scaled(multiply(__wide_sin(half), __wide_cos(half)), 1), negative);
}

/* Splits gamma(x) into e^result / *divisor, for a finite x that is not a pole. */
static struct wide split_gamma(struct wide x, struct wide *divisor) {
    if (x.negative && !is_below(x, 6)) {
        /* gamma(x) gamma(1 - x) = pi / sin(pi x) */
        struct wide logarithm = split_gamma(subtract(ONE, x), divisor);
        *divisor = divide(sine_of_half_turns(x), multiply(*divisor, scaled(__wide_half_pi, 1)));
        return negated(logarithm);
    }
    /* Only an argument with more bits than a double can be so near a zero of lgamma as to need the
       longer way. */
    int start = x.limbs[2] | x.limbs[3] ? 8 : 5;
    for (*divisor = ONE; x.negative || is_below(x, start); x = add(x, ONE))
        *divisor = multiply(*divisor, x);
    return stirling(x);
}

struct wide __wide_lgamma(struct wide x) {
    signgam = x.kind == WIDE_ZERO && x.negative ? -1 : 1;
    if (x.kind == WIDE_INFINITE) return with_sign(x, 0);
    if (is_whole(x) && (x.negative || x.kind == WIDE_ZERO)) return divide(ONE, integer(0));
    if (is_whole(x) && __wide_compare(x, integer(3)) == WIDE_LESS) return integer(0);
    struct wide divisor, logarithm = split_gamma(x, &divisor);
    if (divisor.negative) signgam = -1;
    return subtract(logarithm, __wide_log(with_sign(divisor, 0)));
}

struct wide __wide_tgamma(struct wide x) {
    if (x.kind == WIDE_ZERO) return divide(ONE, x);
    if (x.negative && is_whole(x)) return __wide_invalid();
    if (x.kind == WIDE_INFINITE) return x;
    struct wide divisor, logarithm = split_gamma(x, &divisor);
    return divide(__wide_exp(logarithm), divisor);
}
