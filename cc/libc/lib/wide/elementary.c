/* The exponential, logarithm, sine, cosine and arctangent of wide values. */
#include "notation.h"
#include <errno.h>

/* Series stop at terms this many bits below their sum. Logarithms go further, because lgamma
   subtracts them from each other. */
#define PRECISION 140
#define LOGARITHM_PRECISION 248

void __wide_deliver(void *result, size_t size, struct wide value, int arguments_were_finite) {
    if (value.kind == WIDE_NAN) errno = EDOM;
    if (value.kind == WIDE_INFINITE && arguments_were_finite) errno = ERANGE;
    if (__wide_store(result, size, value)) errno = ERANGE;
}

void __wide_apply(wide_function *function, void *value, size_t size) {
    struct wide x = __wide_load(value, size);
    if (x.kind != WIDE_NAN) __wide_deliver(value, size, function(x), x.kind != WIDE_INFINITE);
}

/* The series that starts with `term`, which is x^n / n!, and goes on in steps of x^stride. */
static struct wide factorial_series(struct wide term, int n, struct wide step, int stride) {
    struct wide sum = term;
    while (n += stride, term.kind == WIDE_FINITE && term.exponent > sum.exponent - PRECISION) {
        term = divide(multiply(term, step), integer(stride == 1 ? n : n * (n - 1)));
        if (term.kind == WIDE_FINITE) sum = add(sum, term);
    }
    return sum;
}

/* x + x step / 3 + x step^2 / 5 + ... */
static struct wide odd_series(struct wide x, struct wide step, int precision) {
    struct wide sum = x;
    for (int n = 3; x.kind == WIDE_FINITE && x.exponent > sum.exponent - precision; n += 2) {
        x = multiply(x, step);
        sum = add(sum, divide(x, integer(n)));
    }
    return sum;
}

struct wide __wide_exp(struct wide x) {
    if (x.kind == WIDE_INFINITE) return x.negative ? integer(0) : x;
    if (!is_below(x, 20)) return scaled(ONE, x.negative ? -(1 << 20) : 1 << 20);
    int twos = __wide_to_integer(divide(x, __wide_ln2));
    struct wide rest = subtract(x, multiply(integer(twos), __wide_ln2));
    return scaled(factorial_series(ONE, 0, rest, 1), twos);
}

struct wide __wide_expm1(struct wide x) {
    return is_below(x, -1) ? factorial_series(x, 1, x, 1) : subtract(__wide_exp(x), ONE);
}

struct wide __wide_log1p(struct wide x) {
    if (!is_below(x, -1)) return __wide_log(add(ONE, x));
    struct wide s = divide(x, add(integer(2), x));
    return scaled(odd_series(s, multiply(s, s), LOGARITHM_PRECISION), 1);
}

struct wide __wide_log(struct wide x) {
    if (x.kind == WIDE_ZERO) return divide(integer(-1), integer(0));
    if (x.negative || x.kind == WIDE_NAN) return __wide_invalid();
    if (x.kind == WIDE_INFINITE) return x;
    int twos =
        x.exponent - (x.limbs[0] < 0xb5000000); /* leaves x within a factor of about sqrt 2 */
    return add(multiply(integer(twos), __wide_ln2), __wide_log1p(subtract(scaled(x, -twos), ONE)));
}

static struct wide sine_after_quarter_turns(struct wide x, int turns) {
    if (x.kind == WIDE_INFINITE) return __wide_invalid();
    int quadrant;
    x = __wide_reduce(x, &quadrant);
    quadrant += turns;
    struct wide step = negated(multiply(x, x));
    struct wide sum =
        quadrant & 1 ? factorial_series(ONE, 0, step, 2) : factorial_series(x, 1, step, 2);
    return quadrant & 2 ? negated(sum) : sum;
}

struct wide __wide_sin(struct wide x) { return sine_after_quarter_turns(x, 0); }
struct wide __wide_cos(struct wide x) { return sine_after_quarter_turns(x, 1); }

struct wide __wide_atan(struct wide x) {
    if (!is_below(x, 1))
        return subtract(with_sign(__wide_half_pi, x.negative), __wide_atan(divide(ONE, x)));
    int halvings = 0;
    for (; !is_below(x, -2); halvings++)
        x = divide(x, add(ONE, __wide_sqrt(add(ONE, multiply(x, x)))));
    return scaled(odd_series(x, negated(multiply(x, x)), PRECISION), halvings);
}
