/* Short names for writing formulas in wide values. */
#include "functions.h"

#define add __wide_add
#define subtract __wide_subtract
#define multiply __wide_multiply
#define divide __wide_divide
#define integer __wide_from_int

#define ONE ((struct wide){WIDE_FINITE, 0, 1, {1U << 31}})

static inline struct wide with_sign(struct wide x, int negative) {
    x.negative = negative;
    return x;
}

static inline struct wide negated(struct wide x) { return with_sign(x, !x.negative); }

/* x times two to the exponent. */
static inline struct wide scaled(struct wide x, int exponent) {
    x.exponent += exponent;
    return x;
}

/* Whether |x| is less than two to the exponent. */
static inline int is_below(struct wide x, int exponent) {
    return x.kind == WIDE_ZERO || (x.kind == WIDE_FINITE && x.exponent <= exponent);
}

static inline int is_whole(struct wide x) {
    return __wide_compare(__wide_truncate(x), x) == WIDE_EQUAL;
}
