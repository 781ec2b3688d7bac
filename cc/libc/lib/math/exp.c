/* Exponentials: e^x = 2^(k/32) * e^r, with |r| <= ln 2 / 64. */
#include "pair.h"
#include "tables.h"
#include <errno.h>
#include <float.h>

struct pair __exp_pair(struct pair x, int *exponent) {
    int k = nearest_int(x.high * (32 * M_LOG2E));
    double r = (x.high - k * (LN2_HIGH / 32)) + (x.low - k * (LN2_LOW / 32));
    double tail = 1.0 / 24 + r * (1.0 / 120 + r * (1.0 / 720 + r * (1.0 / 5040)));
    double growth = r + r * r * (1.0 / 2 + r * (1.0 / 6 + r * tail));
    const struct pair *power = &__fractional_powers_of_two[k & 31];
    *exponent = k >> 5;
    return ordered_sum(power->high, power->low + power->high * growth);
}

double __scale_pair(struct pair value, int exponent) {
    if (exponent > -1000 && exponent < 1000) return rounded(value) * power_of_two(exponent);
    double first = power_of_two(exponent / 2), second = power_of_two(exponent - exponent / 2);
    double result = rounded(value) * first * second;
    if (result > DBL_MAX || result == 0) errno = ERANGE;
    return result;
}

struct pair __expm1_pair(double x) {
    if (magnitude(x) < 0.25) {
        double tail = 0;
        for (int n = 14; n > 2; n--) tail = (1 + tail) * x / n;
        struct pair square = exact_product(x, x / 2);
        return __pair_add(ordered_sum(x, square.high), PAIR(square.high * tail, square.low));
    }
    int exponent;
    struct pair power = __exp_pair(PAIR(x, 0), &exponent);
    double scale = power_of_two(exponent);
    return __pair_add(PAIR(power.high * scale, power.low * scale), PAIR(-1, 0));
}

/* The result for a NaN, or an argument far out of range. */
static double out_of_range(double x) {
    if (x != x || x == INFINITY) return x;
    return x > 0 ? __overflow(0) : x == -INFINITY ? 0 : __underflow(0);
}

double exp(double x) {
    if (x != x || magnitude(x) > 750) return out_of_range(x);
    int exponent;
    struct pair power = __exp_pair(PAIR(x, 0), &exponent);
    return __scale_pair(power, exponent);
}

double exp2(double x) {
    if (x != x || magnitude(x) > 1100) return out_of_range(x);
    int whole = nearest_int(x), exponent;
    struct pair power = __exp_pair(__pair_multiply(PAIR(x - whole, 0), __ln2), &exponent);
    return __scale_pair(power, whole + exponent);
}

double expm1(double x) {
    if (x != x || magnitude(x) < 0x1p-54) return x;
    if (magnitude(x) > 64) return x > 0 ? exp(x) : -1;
    return rounded(__expm1_pair(x));
}

float expf(float x) { return __narrowed(exp(x)); }
float exp2f(float x) { return __narrowed(exp2(x)); }
float expm1f(float x) { return __narrowed(expm1(x)); }
