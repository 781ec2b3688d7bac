/* IEEE 754 arithmetic on the bits of numbers, for code that is compiled with -msoft-float. It rounds
   to the nearest number, and gives the NaNs that the floating-point unit does.

   The including file defines the unsigned type `real`, FRACTION as its number of fraction bits,
   NAME(before, after) to put "sf" or "df" into a name, leading_zeros and upper_product. */

#define WIDTH (8 * (int)sizeof(real))
#define SIGN ((real)1 << (WIDTH - 1))
#define IMPLICIT ((real)1 << FRACTION)
#define QUIET (IMPLICIT >> 1)
#define INFINITE (SIGN - IMPLICIT)
#define DEFAULT_NAN (SIGN - 1)
#define TOP_EXPONENT ((int)(INFINITE >> FRACTION))
#define BIAS (TOP_EXPONENT / 2)
/* The bits that a significand has below those of the result, until it is rounded. */
#define GUARD 3

static inline real magnitude(real x) { return x & ~SIGN; }
static inline int is_nan(real x) { return magnitude(x) > INFINITE; }
static inline int is_signalling(real x) { return is_nan(x) && !(x & QUIET); }

static real chosen_nan(real a, real b) {
    return (is_signalling(b) || (is_nan(b) && !is_signalling(a)) ? b : a) | QUIET;
}

/* The lowest bit of the result is set if any bit that is lost was. */
static inline real shift_right_sticky(real x, int count) {
    if (count >= WIDTH) return x != 0;
    real kept = x >> count;
    return kept | (kept << count != x);
}

/* The significand of a finite number that is not zero, with its highest bit at IMPLICIT. */
static inline real unpack(real x, int *exponent) {
    real fraction = x & (IMPLICIT - 1);
    *exponent = magnitude(x) >> FRACTION;
    if (*exponent) return fraction | IMPLICIT;
    int shift = leading_zeros(fraction) - (WIDTH - 1 - FRACTION);
    *exponent = 1 - shift;
    return fraction << shift;
}

/* The number nearest to significand * 2^(exponent - BIAS - FRACTION - GUARD). */
static real pack(real sign, int exponent, real significand) {
    if (!significand) return sign;
    int excess = WIDTH - 1 - leading_zeros(significand) - (FRACTION + GUARD);
    if (exponent + excess >= TOP_EXPONENT) return sign | INFINITE;
    if (exponent + excess < 1) excess = 1 - exponent;
    if (excess > 0) significand = shift_right_sticky(significand, excess);
    else if (excess < 0) significand <<= -excess;
    /* The implicit bit adds one to the exponent, and so does rounding up to a power of two. */
    real result = ((real)(exponent + excess - 1) << FRACTION) + (significand >> GUARD);
    unsigned rest = significand & ((1 << GUARD) - 1), half = 1 << (GUARD - 1);
    return sign | (result + (rest > half || (rest == half && result & 1)));
}

real NAME(__add, 3)(real a, real b) {
    if (is_nan(a) || is_nan(b)) return chosen_nan(a, b);
    real large = magnitude(a) < magnitude(b) ? b : a, small = a ^ b ^ large;
    if (magnitude(large) == INFINITE) return (a ^ b) == SIGN ? DEFAULT_NAN : large;
    if ((a ^ b) == SIGN) return 0;
    if (!magnitude(small)) return large;
    int exponent, small_exponent;
    real first = unpack(large, &exponent) << GUARD, second = unpack(small, &small_exponent) << GUARD;
    second = shift_right_sticky(second, exponent - small_exponent);
    return pack(large & SIGN, exponent, (a ^ b) & SIGN ? first - second : first + second);
}

real NAME(__sub, 3)(real a, real b) { return NAME(__add, 3)(a, is_nan(b) ? b : b ^ SIGN); }
real NAME(__neg, 2)(real a) { return a ^ SIGN; }

real NAME(__mul, 3)(real a, real b) {
    real sign = (a ^ b) & SIGN;
    int has_zero = !magnitude(a) || !magnitude(b);
    if (is_nan(a) || is_nan(b)) return chosen_nan(a, b);
    if (magnitude(a) == INFINITE || magnitude(b) == INFINITE)
        return has_zero ? DEFAULT_NAN : sign | INFINITE;
    if (has_zero) return sign;
    int first, second;
    const int to_top = WIDTH - 1 - FRACTION;
    real product = upper_product(unpack(a, &first) << to_top, unpack(b, &second) << to_top);
    /* One times one gives a product whose highest bit is the second from the top. */
    return pack(sign, first + second - BIAS + FRACTION + GUARD - (WIDTH - 2), product);
}

real NAME(__div, 3)(real a, real b) {
    real sign = (a ^ b) & SIGN;
    if (is_nan(a) || is_nan(b)) return chosen_nan(a, b);
    if (magnitude(a) == INFINITE || !magnitude(b))
        return magnitude(a) == magnitude(b) ? DEFAULT_NAN : sign | INFINITE;
    if (!magnitude(a) || magnitude(b) == INFINITE) return sign;
    int first, second;
    real rest = unpack(a, &first), divisor = unpack(b, &second), quotient = 0;
    /* One more bit than a significand has, since the first may be zero. */
    for (int count = FRACTION + GUARD + 2; count; count--) {
        quotient <<= 1;
        if (rest >= divisor) {
            rest -= divisor;
            quotient |= 1;
        }
        rest <<= 1;
    }
    return pack(sign, first - second + BIAS - 1, quotient | (rest != 0));
}

/* Less than zero, zero or more as `a` is to `b`, or `unordered` for a NaN. */
static int compare(real a, real b, int unordered) {
    if (is_nan(a) || is_nan(b)) return unordered;
    if (a == b || !magnitude(a | b)) return 0;
    int is_less = (a | b) & SIGN ? a > b : a < b;
    return is_less ? -1 : 1;
}

int NAME(__eq, 2)(real a, real b) { return compare(a, b, 1); }
int NAME(__ne, 2)(real a, real b) { return compare(a, b, 1); }
int NAME(__lt, 2)(real a, real b) { return compare(a, b, 1); }
int NAME(__le, 2)(real a, real b) { return compare(a, b, 1); }
int NAME(__gt, 2)(real a, real b) { return compare(a, b, -1); }
int NAME(__ge, 2)(real a, real b) { return compare(a, b, -1); }
int NAME(__unord, 2)(real a, real b) { return is_nan(a) || is_nan(b); }

real NAME(__floatunsi, )(uint32_t value) { return pack(0, BIAS + FRACTION + GUARD, value); }

real NAME(__floatsi, )(int32_t value) {
    return value < 0 ? SIGN | NAME(__floatunsi, )(-(uint32_t)value) : NAME(__floatunsi, )(value);
}

/* The whole part of a number's magnitude, or `most` if that is less. */
static uint32_t whole_part(real x, uint32_t most) {
    int power = (int)(magnitude(x) >> FRACTION) - BIAS;
    if (power < 0) return 0;
    if (power > 31) return most;
    uint32_t top = (x << (WIDTH - 1 - FRACTION) | SIGN) >> (WIDTH - 32), whole = top >> (31 - power);
    return whole < most ? whole : most;
}

int32_t NAME(__fix, si)(real x) {
    return x & SIGN && !is_nan(x) ? -whole_part(x, 1U << 31) : whole_part(x, INT32_MAX);
}

uint32_t NAME(__fixuns, si)(real x) {
    return x & SIGN ? (uint32_t)NAME(__fix, si)(x) : whole_part(x, UINT32_MAX);
}
