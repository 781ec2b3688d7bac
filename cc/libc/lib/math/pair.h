/* Pairs of doubles that stand for their exact sum, and so carry about 106 bits.

   The elementary functions compute a pair that is right to 58 bits or more, and round only when
   they add its parts. Their polynomials are Taylor series, on arguments that a table made small. */
#pragma once
#include "errors.h"
#include "hardware.h"
#include <math.h>
#include <stdint.h>

struct pair {
    double high, low;
};

/* e^x as the result times two to the `*exponent`, for |x| < 800. */
struct pair __exp_pair(struct pair x, int *exponent);

/* e^x - 1, for |x| < 80. */
struct pair __expm1_pair(double x);

/* The logarithm of a positive, finite value, to 68 bits. */
struct pair __log_pair(struct pair x);

/* Rounds value times two to the exponent, and reports overflow and underflow. */
double __scale_pair(struct pair value, int exponent);

#define PAIR(high, low) ((struct pair){high, low})

/* The exact sum, where |a| >= |b| or a is zero. */
static inline struct pair ordered_sum(double a, double b) {
    double sum = a + b;
    return PAIR(sum, b - (sum - a));
}

static inline struct pair exact_sum(double a, double b) {
    double sum = a + b, part_of_b = sum - a;
    return PAIR(sum, (a - (sum - part_of_b)) + (b - part_of_b));
}

/* The leading 26 bits, so that the product of two such is exact. */
static inline double leading_half(double x) {
    double spread = x * (0x1p27 + 1);
    return spread - (spread - x);
}

static inline struct pair exact_product(double a, double b) {
    double a_high = leading_half(a), a_low = a - a_high;
    double b_high = leading_half(b), b_low = b - b_high, product = a * b;
    return PAIR(product,
                a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low);
}

static inline struct pair negated(struct pair a) { return PAIR(-a.high, -a.low); }
static inline double rounded(struct pair a) { return a.high + a.low; }

struct pair __pair_add(struct pair a, struct pair b);
struct pair __pair_multiply(struct pair a, struct pair b);
struct pair __pair_divide(struct pair a, struct pair b);
struct pair __pair_sqrt(struct pair a);

union double_bits {
    double value;
    struct {
        uint32_t high, low;
    } words;
};

/* For the exponent of a normal number. */
static inline double power_of_two(int exponent) {
    union double_bits bits = {.words = {(uint32_t)(exponent + 1023) << 20, 0}};
    return bits.value;
}

static inline int nearest_int(double x) { return x < 0 ? x - 0.5 : x + 0.5; }
static inline double magnitude(double x) { return x < 0 ? -x : x; }

/* Below this, x^2 does not show beside 1, and the odd functions return their argument. */
#define NEGLIGIBLE 0x1p-28
