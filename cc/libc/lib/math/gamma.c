/* The gamma function, by Stirling's series. The wide functions take over where pairs lack the range
   or, near the zeros of lgamma, the precision. */
#include "../wide/functions.h"
#include "pair.h"

#define STIRLING_START 12

static const struct pair log_of_root_two_pi = {0x1.d67f1c864beb5p-1, -0x1.65b5a1b7ff5dfp-55};

static int is_ordinary(double x, double limit) {
    if (x != x || x < -100 || x > limit || magnitude(x) < 0x1p-500) return 0;
    return x > 0 || x != (int)x;
}

/* Splits gamma(x) into e^result / *divisor. */
static struct pair split_gamma(double x, struct pair *divisor) {
    struct pair z = {x, 0};
    *divisor = PAIR(1, 0);
    for (int step = 1; z.high < STIRLING_START; z = exact_sum(x, step++))
        *divisor = __pair_multiply(*divisor, z);

    /* B(2n) / (2n (2n - 1)), for the Bernoulli numbers B. */
    static const double coefficients[] = {
        1.0 / 12,        -1.0 / 360, 1.0 / 1260,       -1.0 / 1680,      1.0 / 1188,
        -691.0 / 360360, 1.0 / 156,  -3617.0 / 122400, 43867.0 / 244188,
    };
    double series = 0;
    for (int n = sizeof coefficients / sizeof *coefficients; n--;)
        series = coefficients[n] + series / (z.high * z.high);
    struct pair power = __pair_multiply(__pair_add(z, PAIR(-0.5, 0)), __log_pair(z));
    struct pair rest = __pair_add(log_of_root_two_pi, PAIR(series / z.high, 0));
    return __pair_add(__pair_add(power, negated(z)), rest);
}

double tgamma(double x) {
    if (is_ordinary(x, 172)) {
        int exponent;
        struct pair divisor, power = __exp_pair(split_gamma(x, &divisor), &exponent);
        return __scale_pair(__pair_divide(power, divisor), exponent);
    }
    RETURN_THROUGH_WIDE(double, __wide_tgamma, x);
}

double lgamma(double x) {
    if (is_ordinary(x, 0x1p400)) {
        struct pair divisor, logarithm = split_gamma(x, &divisor);
        signgam = divisor.high < 0 ? -1 : 1;
        struct pair excess = __log_pair(signgam < 0 ? negated(divisor) : divisor);
        double result = __pair_add(logarithm, negated(excess)).high;
        if (magnitude(result) >= 1.0 / 16) return result;
    }
    RETURN_THROUGH_WIDE(double, __wide_lgamma, x);
}

float tgammaf(float x) { return __narrowed(tgamma(x)); }
float lgammaf(float x) { return __narrowed(lgamma(x)); }
