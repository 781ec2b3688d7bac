/* The elementary and special functions of long doubles, from their definitions in wide values. */
#define _GNU_SOURCE
#include "../wide/notation.h"
#include <math.h>

static struct wide wide_tan(struct wide x) { return divide(__wide_sin(x), __wide_cos(x)); }
static struct wide wide_log2(struct wide x) { return divide(__wide_log(x), __wide_ln2); }
static struct wide wide_log10(struct wide x) {
    return divide(__wide_log(x), __wide_log(integer(10)));
}
static struct wide wide_exp2(struct wide x) { return __wide_exp(multiply(x, __wide_ln2)); }

static struct wide wide_cbrt(struct wide x) {
    if (x.kind != WIDE_FINITE) return x;
    return with_sign(__wide_exp(divide(__wide_log(with_sign(x, 0)), integer(3))), x.negative);
}

/* The angle of the point (x, y). */
static struct wide angle_of(struct wide y, struct wide x) {
    if (x.kind == WIDE_INFINITE && y.kind == WIDE_INFINITE) {
        x = with_sign(ONE, x.negative);
        y = with_sign(ONE, y.negative);
    }
    struct wide angle = y.kind == WIDE_ZERO   ? integer(0)
                        : x.kind == WIDE_ZERO ? __wide_half_pi
                                              : __wide_atan(with_sign(divide(y, x), 0));
    return with_sign(x.negative ? subtract(scaled(__wide_half_pi, 1), angle) : angle, y.negative);
}

static struct wide other_leg(struct wide x) { return __wide_sqrt(subtract(ONE, multiply(x, x))); }

static struct wide wide_asin(struct wide x) {
    struct wide leg = other_leg(x);
    return leg.kind == WIDE_NAN ? leg : angle_of(x, with_sign(leg, 0));
}

static struct wide wide_acos(struct wide x) {
    struct wide leg = other_leg(x);
    return leg.kind == WIDE_NAN ? leg : angle_of(with_sign(leg, 0), x);
}

static struct wide wide_sinh(struct wide x) {
    if (x.kind != WIDE_FINITE) return x;
    struct wide growth = __wide_expm1(with_sign(x, 0));
    return with_sign(scaled(add(growth, divide(growth, add(growth, ONE))), -1), x.negative);
}

static struct wide wide_cosh(struct wide x) {
    struct wide power = __wide_exp(with_sign(x, 0));
    return scaled(add(power, divide(ONE, power)), -1);
}

static struct wide wide_tanh(struct wide x) {
    struct wide decay = __wide_expm1(scaled(with_sign(x, 1), 1));
    return with_sign(divide(decay, add(decay, integer(2))), x.negative);
}

static struct wide wide_asinh(struct wide x) {
    if (x.kind == WIDE_INFINITE || is_below(x, -64)) return x;
    struct wide root = __wide_sqrt(add(multiply(x, x), ONE));
    return with_sign(__wide_log(add(with_sign(x, 0), root)), x.negative);
}

static struct wide wide_acosh(struct wide x) {
    if (x.negative) return __wide_invalid();
    return __wide_log(add(x, __wide_sqrt(subtract(multiply(x, x), ONE))));
}

static struct wide wide_atanh(struct wide x) {
    if (is_below(x, -64)) return x;
    return scaled(subtract(__wide_log1p(x), __wide_log1p(negated(x))), -1);
}

#define DEFINE(name, function) \
    long double name(long double x) { RETURN_THROUGH_WIDE(long double, function, x); }

DEFINE(acosl, wide_acos)
DEFINE(asinl, wide_asin)
DEFINE(atanl, __wide_atan)
DEFINE(cosl, __wide_cos)
DEFINE(sinl, __wide_sin)
DEFINE(tanl, wide_tan)
DEFINE(acoshl, wide_acosh)
DEFINE(asinhl, wide_asinh)
DEFINE(atanhl, wide_atanh)
DEFINE(coshl, wide_cosh)
DEFINE(sinhl, wide_sinh)
DEFINE(tanhl, wide_tanh)
DEFINE(expl, __wide_exp)
DEFINE(exp2l, wide_exp2)
DEFINE(expm1l, __wide_expm1)
DEFINE(logl, __wide_log)
DEFINE(log2l, wide_log2)
DEFINE(log10l, wide_log10)
DEFINE(log1pl, __wide_log1p)
DEFINE(sqrtl, __wide_sqrt)
DEFINE(cbrtl, wide_cbrt)
DEFINE(erfl, __wide_erf)
DEFINE(erfcl, __wide_erfc)
DEFINE(lgammal, __wide_lgamma)
DEFINE(tgammal, __wide_tgamma)

void sincosl(long double x, long double *sine, long double *cosine) {
    *sine = sinl(x);
    *cosine = cosl(x);
}

static struct wide widened(long double x) { return __wide_load(&x, sizeof x); }

static long double delivered(struct wide value) {
    long double result;
    __wide_deliver(&result, sizeof result, value, 1);
    return result;
}

long double atan2l(long double y, long double x) {
    return x != x || y != y ? x + y : delivered(angle_of(widened(y), widened(x)));
}

long double hypotl(long double x, long double y) {
    if (isinf(x) || isinf(y)) return INFINITY;
    if (x != x || y != y) return x + y;
    struct wide a = widened(x), b = widened(y);
    return delivered(__wide_sqrt(add(multiply(a, a), multiply(b, b))));
}

long double powl(long double x, long double y) {
    struct wide base = widened(x), power = widened(y);
    int whole = is_whole(power), odd = whole && !is_whole(scaled(power, -1));
    if (base.kind == WIDE_FINITE && power.kind == WIDE_FINITE && (whole || !base.negative)) {
        struct wide size = __wide_exp(multiply(power, __wide_log(with_sign(base, 0))));
        return delivered(with_sign(size, base.negative && odd));
    }
    /* The other results depend only on the kind of the arguments, which doubles can stand
       in for. */
    if (base.kind == WIDE_FINITE) x = copysignl(fabsl(x) < 1 ? 0.5 : fabsl(x) > 1 ? 2 : 1, x);
    if (power.kind == WIDE_FINITE) y = copysignl(odd ? 1 : whole ? 2 : 0.5, y);
    return pow(x, y);
}
