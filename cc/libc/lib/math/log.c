/* Logarithms: log(2^k * m) = k ln 2 + log c + 2 atanh((m - c) / (m + c)), for the nearest c
   = j/64. */
#include "pair.h"
#include "tables.h"
#include <float.h>

struct pair __log_pair(struct pair x) {
    int k = 0;
    if (x.high < DBL_MIN) x.high *= 0x1p54, k = -54;
    /* With m between 0.75 and 1.5, arguments near one have k = 0 and nothing cancels. */
    union double_bits bits = {x.high};
    int shift = (int32_t)(bits.words.high - 0x3fe80000) >> 20;
    bits.words.high -= (uint32_t)shift << 20;
    k += shift;
    double m = bits.value, m_low = x.low == 0 ? 0 : x.low / x.high * m;
    int j = m * 64 + 0.5;
    double c = j * (1.0 / 64);

    /* s is the quotient: a part that multiplies exactly, and the rest. */
    double difference = m - c, sum = m + c, s = (difference + m_low) / sum;
    double s_high = leading_half(s), sum_high = leading_half(sum);
    double sum_low = (c - sum_high) + m + m_low;
    double s_low = (difference - s_high * sum_high + m_low - s_high * sum_low) / sum;
    double square = s * s;
    double tail =
        s * square * (2.0 / 3 + square * (2.0 / 5 + square * (2.0 / 7 + square * (2.0 / 9))));

    const struct pair *log_c = &__logarithms[j - FIRST_LOGARITHM];
    struct pair coarse = ordered_sum(k * LN2_HIGH, log_c->high);
    struct pair total = ordered_sum(coarse.high, 2 * s_high);
    return ordered_sum(total.high,
                       k * LN2_LOW + log_c->low + coarse.low + total.low + 2 * s_low + tail);
}

static int is_ordinary(double x) { return x == x && x > 0 && x <= DBL_MAX; }

static double exceptional(double x) {
    return x != x || x > 0 ? x : x == 0 ? __pole_error(1) : __domain_error();
}

double log(double x) { return is_ordinary(x) ? __log_pair(PAIR(x, 0)).high : exceptional(x); }

double log2(double x) {
    return is_ordinary(x) ? __pair_divide(__log_pair(PAIR(x, 0)), __ln2).high : exceptional(x);
}

double log10(double x) {
    return is_ordinary(x) ? __pair_divide(__log_pair(PAIR(x, 0)), __ln10).high : exceptional(x);
}

double log1p(double x) {
    if (!is_ordinary(1 + x)) return exceptional(1 + x);
    if (magnitude(x) < NEGLIGIBLE) return x == 0 ? x : x - x * x * (0.5 - x / 3);
    return __log_pair(exact_sum(1, x)).high;
}

float logf(float x) { return log(x); }
float log2f(float x) { return log2(x); }
float log10f(float x) { return log10(x); }
float log1pf(float x) { return log1p(x); }
