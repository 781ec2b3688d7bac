/* Hyperbolic functions and their inverses, from their definitions in pair arithmetic. */
#include "pair.h"
#include "tables.h"

/* Beyond this, e^-x does not show beside e^x. */
#define ONE_SIDED 24

static struct pair plus(struct pair a, double b) { return __pair_add(a, PAIR(b, 0)); }
static double with_sign_of(double x, double size) { return x < 0 ? -size : size; }

static double half_exp(double x) {
    if (x > 750) return x == INFINITY ? x : __overflow(0);
    int exponent;
    struct pair power = __exp_pair(PAIR(x, 0), &exponent);
    return __scale_pair(power, exponent - 1);
}

double sinh(double x) {
    if (x != x || magnitude(x) < NEGLIGIBLE) return x;
    if (magnitude(x) > ONE_SIDED) return with_sign_of(x, half_exp(magnitude(x)));
    struct pair growth = __expm1_pair(magnitude(x));
    return with_sign_of(x, __pair_add(growth, __pair_divide(growth, plus(growth, 1))).high / 2);
}

double cosh(double x) {
    if (x != x) return x;
    if (magnitude(x) < NEGLIGIBLE) return 1;
    if (magnitude(x) > ONE_SIDED) return half_exp(magnitude(x));
    struct pair power = plus(__expm1_pair(magnitude(x)), 1);
    return __pair_add(power, __pair_divide(PAIR(1, 0), power)).high / 2;
}

double tanh(double x) {
    if (x != x || magnitude(x) < NEGLIGIBLE) return x;
    if (magnitude(x) > ONE_SIDED) return with_sign_of(x, 1);
    struct pair growth = __expm1_pair(2 * magnitude(x));
    return with_sign_of(x, __pair_divide(growth, plus(growth, 2)).high);
}

/* log(x + sqrt(x^2 + offset)), for a positive x. */
static double log_with_root(double x, double offset) {
    if (x == INFINITY) return x;
    if (x > 0x1p32) return __pair_add(__log_pair(PAIR(x, 0)), __ln2).high;
    return __log_pair(plus(__pair_sqrt(plus(exact_product(x, x), offset)), x)).high;
}

double asinh(double x) {
    if (x != x || magnitude(x) < NEGLIGIBLE) return x;
    return with_sign_of(x, log_with_root(magnitude(x), 1));
}

double acosh(double x) { return x != x ? x : x < 1 ? __domain_error() : log_with_root(x, -1); }

double atanh(double x) {
    double size = x != x ? 0 : magnitude(x);
    if (size < NEGLIGIBLE) return x;
    if (size >= 1) return size == 1 ? __pole_error(x < 0) : __domain_error();
    struct pair ratio = __pair_divide(ordered_sum(1, size), ordered_sum(1, -size));
    return with_sign_of(x, __log_pair(ratio).high / 2);
}

float sinhf(float x) { return __narrowed(sinh(x)); }
float coshf(float x) { return __narrowed(cosh(x)); }
float tanhf(float x) { return tanh(x); }
float asinhf(float x) { return asinh(x); }
float acoshf(float x) { return acosh(x); }
float atanhf(float x) { return atanh(x); }
