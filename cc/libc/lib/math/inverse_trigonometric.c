/* Inverse trigonometric functions: atan t = atan c + atan((t - c) / (1 + t c)), for c = j/16. */
#include "pair.h"
#include "tables.h"

/* The angle of (x, y), where 0 <= y <= x. */
static struct pair first_octant(struct pair y, struct pair x) {
    struct pair t = __pair_divide(y, x);
    int j = t.high * 16 + 0.5;
    if (j) {
        double c = j * (1.0 / 16);
        struct pair product = exact_product(t.high, c), below = ordered_sum(1, product.high);
        below.low += product.low + t.low * c;
        t = __pair_divide(exact_sum(t.high - c, t.low), below);
    }
    double square = t.high * t.high;
    double tail = 1.0 / 7 - square * (1.0 / 9 - square * (1.0 / 11));
    t.low += t.high * square * (-1.0 / 3 + square * (1.0 / 5 - square * tail));
    return __pair_add(__arctangents[j], t);
}

/* The angle of (x, y), or of (-x, y), where neither is negative. */
static double angle_of(struct pair y, struct pair x, int leftwards) {
    int steep = y.high > x.high;
    struct pair angle = steep ? first_octant(x, y) : first_octant(y, x);
    if (!steep && !leftwards) return angle.high;
    struct pair axis = steep ? __half_pi : PAIR(2 * __half_pi.high, 2 * __half_pi.low);
    return __pair_add(axis, steep && leftwards ? angle : negated(angle)).high;
}

double atan(double x) {
    if (x != x || magnitude(x) < NEGLIGIBLE) return x;
    double angle = magnitude(x) > 0x1p60 ? M_PI_2 : angle_of(PAIR(magnitude(x), 0), PAIR(1, 0), 0);
    return x < 0 ? -angle : angle;
}

double atan2(double y, double x) {
    if (x != x || y != y) return x + y;
    double height = fabs(y), width = fabs(x);
    if (height == INFINITY || width == INFINITY) {
        height = height == INFINITY;
        width = width == INFINITY;
    }
    if (height == 0) return copysign(signbit(x) ? M_PI : 0, y);
    if (width == 0) return copysign(M_PI_2, y);

    int height_exponent, width_exponent;
    double fraction_of_height = frexp(height, &height_exponent);
    double fraction_of_width = frexp(width, &width_exponent);
    int gap = height_exponent - width_exponent;
    if (gap < -70 && x > 0) return copysign(height / width, y);
    double scale = power_of_two(gap < -70 ? -70 : gap > 70 ? 70 : gap);
    return copysign(
        angle_of(PAIR(fraction_of_height * scale, 0), PAIR(fraction_of_width, 0), x < 0), y);
}

/* The square root of 1 - x^2. */
static struct pair other_leg(double x) {
    return __pair_sqrt(__pair_multiply(ordered_sum(1, -x), ordered_sum(1, x)));
}

double asin(double x) {
    if (x != x || magnitude(x) < NEGLIGIBLE) return x;
    if (magnitude(x) > 1) return __domain_error();
    double angle = angle_of(PAIR(magnitude(x), 0), other_leg(x), 0);
    return x < 0 ? -angle : angle;
}

double acos(double x) {
    if (x != x) return x;
    if (magnitude(x) > 1) return __domain_error();
    if (magnitude(x) < 0x1p-60) return M_PI_2;
    return angle_of(other_leg(x), PAIR(magnitude(x), 0), x < 0);
}

float atanf(float x) { return atan(x); }
float atan2f(float y, float x) { return __narrowed(atan2(y, x)); }
float asinf(float x) { return asin(x); }
float acosf(float x) { return acos(x); }
