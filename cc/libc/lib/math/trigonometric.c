/* Sine, cosine and tangent: x = quadrant * pi/2 + j/16 + d, with |d| <= 1/32. */
#define _GNU_SOURCE
#include "../wide/functions.h"
#include "pair.h"
#include "tables.h"

struct angle {
    int quadrant;
    struct pair rest; /* at most pi/4 in size */
};

static __attribute__((__noinline__)) struct angle reduce_large(double x) {
    struct angle angle;
    struct wide rest = __wide_reduce(__wide_load(&x, sizeof x), &angle.quadrant);
    __wide_store(&angle.rest.high, sizeof(double), rest);
    rest = __wide_subtract(rest, __wide_load(&angle.rest.high, sizeof(double)));
    __wide_store(&angle.rest.low, sizeof(double), rest);
    return angle;
}

static inline struct angle reduce(double x) {
    if (magnitude(x) <= M_PI_4) return (struct angle){0, {x, 0}};
    if (magnitude(x) > 0x1p20) return reduce_large(x);
    /* The first three pieces of pi/2 are short enough for their multiples to be exact. */
    int k = nearest_int(x * M_2_PI);
    struct pair first = exact_sum(x - k * __half_pi_pieces[0], -k * __half_pi_pieces[1]);
    struct pair second = exact_sum(first.high, -k * __half_pi_pieces[2]);
    double low = first.low + second.low - k * __half_pi_pieces[3];
    return (struct angle){k, ordered_sum(second.high, low)};
}

static struct pair sine_of(int quadrant, const struct pair *angle) {
    struct pair rest = *angle;
    if (rest.high < 0) { /* sin(q pi/2 - r) = sin((2 - q) pi/2 + r) */
        rest = negated(rest);
        quadrant = 2 - quadrant;
    }
    int j = rest.high * 16 + 0.5;
    double d = rest.high - j * (1.0 / 16), whole_d = d + rest.low, square = whole_d * whole_d;
    double sine_tail = -1.0 / 6 + square * (1.0 / 120 - square * (1.0 / 5040 - square / 362880));
    double cosine_tail = -1.0 / 2 + square * (1.0 / 24 - square * (1.0 / 720 - square / 40320));

    /* f(a + d) = f(a) cos d + f'(a) sin d holds for both sine and cosine. */
    struct pair value = quadrant & 1 ? __cosines[j] : __sines[j];
    struct pair slope = quadrant & 1 ? negated(__sines[j]) : __cosines[j];
    struct pair rise = exact_product(slope.high, d), sum = ordered_sum(value.high, rise.high);
    double low = value.low + sum.low + rise.low + slope.low * d + slope.high * rest.low +
                 square * (value.high * cosine_tail + slope.high * whole_d * sine_tail);
    sum = ordered_sum(sum.high, low);
    return quadrant & 2 ? negated(sum) : sum;
}

static inline int is_finite(double x) { return x == x && magnitude(x) < INFINITY; }
static double not_finite(double x) { return x != x ? x : __domain_error(); }

double sin(double x) {
    if (!is_finite(x)) return not_finite(x);
    if (magnitude(x) < NEGLIGIBLE) return x;
    struct angle angle = reduce(x);
    return sine_of(angle.quadrant, &angle.rest).high;
}

double cos(double x) {
    if (!is_finite(x)) return not_finite(x);
    if (magnitude(x) < NEGLIGIBLE) return 1;
    struct angle angle = reduce(x);
    return sine_of(angle.quadrant + 1, &angle.rest).high;
}

double tan(double x) {
    if (!is_finite(x)) return not_finite(x);
    if (magnitude(x) < NEGLIGIBLE) return x;
    struct angle angle = reduce(x);
    struct pair sine = sine_of(angle.quadrant, &angle.rest);
    return __pair_divide(sine, sine_of(angle.quadrant + 1, &angle.rest)).high;
}

void sincos(double x, double *sine, double *cosine) {
    *sine = sin(x);
    *cosine = cos(x);
}

float sinf(float x) { return sin(x); }
float cosf(float x) { return cos(x); }
float tanf(float x) { return tan(x); }

void sincosf(float x, float *sine, float *cosine) {
    *sine = sin(x);
    *cosine = cos(x);
}
