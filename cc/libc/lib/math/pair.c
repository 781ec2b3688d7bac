/* Arithmetic on pairs. The low part of a result is at most half an ulp of the high part. */
#include "pair.h"

struct pair __pair_add(struct pair a, struct pair b) {
    struct pair sum = exact_sum(a.high, b.high);
    return exact_sum(sum.high, sum.low + (a.low + b.low));
}

struct pair __pair_multiply(struct pair a, struct pair b) {
    struct pair product = exact_product(a.high, b.high);
    return ordered_sum(product.high, product.low + (a.high * b.low + a.low * b.high));
}

struct pair __pair_divide(struct pair a, struct pair b) {
    double quotient = a.high / b.high;
    struct pair product = exact_product(quotient, b.high);
    double rest = a.high - product.high - product.low + a.low - quotient * b.low;
    return ordered_sum(quotient, rest / b.high);
}

struct pair __pair_sqrt(struct pair a) {
    if (a.high == 0) return a;
    double root = __hardware_sqrt(a.high);
    struct pair square = exact_product(root, root);
    return ordered_sum(root, (a.high - square.high - square.low + a.low) / (2 * root));
}
