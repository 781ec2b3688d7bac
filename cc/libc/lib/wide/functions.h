/* Mathematical functions of wide values, summed from their series to well beyond 113 bits.

   They follow IEEE 754 at zeros, infinities and poles, and take no NaN. */
#pragma once
#include "wide.h"

typedef struct wide wide_function(struct wide x);

wide_function __wide_exp, __wide_expm1, __wide_log, __wide_log1p;
wide_function __wide_sin, __wide_cos, __wide_atan;
wide_function __wide_erf, __wide_erfc, __wide_lgamma, __wide_tgamma;

extern const struct wide __wide_half_pi, __wide_ln2;

/* Returns x - quadrant * pi/2, at most pi/4 in size, for a finite x of at most 128 bits. Only the
   quadrant's last two bits are right. */
struct wide __wide_reduce(struct wide x, int *quadrant);

/* Rounds a function's result, and sets errno if it shows a domain error, a pole or a
   range error. */
void __wide_deliver(void *result, size_t size, struct wide value, int arguments_were_finite);

/* Replaces the float, double or long double at `value` with the function of it. */
void __wide_apply(wide_function *function, void *value, size_t size);

#define RETURN_THROUGH_WIDE(type, function, x) \
    type value = x; \
    __wide_apply(function, &value, sizeof value); \
    return value
