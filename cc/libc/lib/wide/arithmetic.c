/* The basic operations on wide values. */
#include "../math/hardware.h"
#include "../runtime/limbs.h"
#include "wide.h"
#include <fenv.h>

struct wide __wide_invalid(void) {
    feraiseexcept(FE_INVALID);
    return (struct wide){WIDE_NAN};
}

/* Negative, zero or positive as |a| is below, equal to or above |b|. */
static int compare_magnitudes(const struct wide *a, const struct wide *b) {
    if (a->kind != WIDE_FINITE || b->kind != WIDE_FINITE) return (int)a->kind - (int)b->kind;
    if (a->exponent != b->exponent) return a->exponent - b->exponent;
    for (int index = 0; index < WIDE_LIMBS; index++)
        if (a->limbs[index] != b->limbs[index]) return a->limbs[index] < b->limbs[index] ? -1 : 1;
    return 0;
}

enum wide_order __wide_compare(struct wide a, struct wide b) {
    if (a.kind == WIDE_NAN || b.kind == WIDE_NAN) return WIDE_UNORDERED;
    if (a.kind == WIDE_ZERO && b.kind == WIDE_ZERO) return WIDE_EQUAL;
    int order = a.negative == b.negative ? compare_magnitudes(&a, &b) : 1;
    return !order ? WIDE_EQUAL : (order < 0) != a.negative ? WIDE_LESS : WIDE_GREATER;
}

/* Adds or subtracts `count` limbs in place, and returns the carry or borrow. */
static uint32_t add_limbs(uint32_t *to, const uint32_t *from, int count, int subtract) {
    uint32_t flip = -(uint32_t)subtract, carry = subtract;
    while (count--) {
        uint64_t sum = (uint64_t)to[count] + (from[count] ^ flip) + carry;
        to[count] = sum;
        carry = sum >> 32;
    }
    return carry ^ subtract;
}

static struct wide sum_of(struct wide *a, struct wide *b) {
    int order = compare_magnitudes(a, b), subtract = a->negative != b->negative;
    struct wide *large = order < 0 ? b : a, *small = order < 0 ? a : b;
    if (subtract && !order && large->kind != WIDE_NAN) {
        if (large->kind == WIDE_INFINITE) return __wide_invalid();
        return (struct wide){WIDE_ZERO, fegetround() == FE_DOWNWARD};
    }
    if (large->kind != WIDE_FINITE || small->kind == WIDE_ZERO) return *large;

    uint32_t sum[WIDE_LIMBS + 1];
    for (int index = 0; index < WIDE_LIMBS; index++) sum[index + 1] = large->limbs[index];
    __wide_shift_right(small->limbs, large->exponent - small->exponent);
    sum[0] = add_limbs(sum + 1, small->limbs, WIDE_LIMBS, subtract);
    struct wide result = __wide_from_limbs(sum, WIDE_LIMBS + 1, large->exponent + 32);
    result.negative = large->negative;
    return result;
}

struct wide __wide_add(struct wide a, struct wide b) { return sum_of(&a, &b); }

struct wide __wide_subtract(struct wide a, struct wide b) {
    b.negative ^= b.kind != WIDE_NAN;
    return sum_of(&a, &b);
}

static int limbs_in_use(const struct wide *value) {
    int count = WIDE_LIMBS;
    while (!value->limbs[count - 1]) count--;
    return count;
}

struct wide __wide_multiply(struct wide a, struct wide b) {
    if (a.kind == WIDE_NAN || b.kind == WIDE_NAN) return a.kind == WIDE_NAN ? a : b;
    int negative = a.negative != b.negative;
    int zero = a.kind == WIDE_ZERO || b.kind == WIDE_ZERO;
    if (a.kind == WIDE_INFINITE || b.kind == WIDE_INFINITE)
        return zero ? __wide_invalid() : (struct wide){WIDE_INFINITE, negative};
    if (zero) return (struct wide){WIDE_ZERO, negative};

    int rows = limbs_in_use(&a), columns = limbs_in_use(&b);
    uint32_t product[2 * WIDE_LIMBS] = {0};
    for (int row = rows; row--;) {
        uint32_t carry = 0, factor = a.limbs[row], *sums = product + row + 1;
        for (int column = columns; column--;) {
            uint64_t sum = (uint64_t)factor * b.limbs[column] + sums[column] + carry;
            sums[column] = sum;
            carry = sum >> 32;
        }
        product[row] = carry;
    }
    struct wide result = __wide_from_limbs(product, rows + columns, a.exponent + b.exponent);
    result.negative = negative;
    return result;
}

/* One step of long division: reduces the count + 1 limbs of `rest` and returns the quotient limb.
   As the divisor's top bit is set, the guess from the top limbs is at most two too large. */
static uint32_t divide_step(uint32_t *rest, const uint32_t *divisor, int count) {
    uint32_t guess = rest[0] < divisor[0] ? __divide_words(rest[0], rest[1], divisor[0]) : -1U;
    uint32_t product[WIDE_LIMBS + 1];
    for (int index = 0; index < count; index++) product[index + 1] = divisor[index];
    product[0] = __limbs_multiply(product + 1, count, guess, 0);
    add_limbs(rest, product, count + 1, 1);
    for (; rest[0]; guess--) rest[0] += add_limbs(rest + 1, divisor, count, 0);
    return guess;
}

struct wide __wide_divide(struct wide a, struct wide b) {
    if (a.kind == WIDE_NAN || b.kind == WIDE_NAN) return a.kind == WIDE_NAN ? a : b;
    int negative = a.negative != b.negative;
    if (a.kind != WIDE_FINITE || b.kind != WIDE_FINITE) {
        if (a.kind == b.kind) return __wide_invalid();
        if (a.kind == WIDE_FINITE && b.kind == WIDE_ZERO) feraiseexcept(FE_DIVBYZERO);
        return (struct wide){a.kind > b.kind ? WIDE_INFINITE : WIDE_ZERO, negative};
    }
    int count = limbs_in_use(&b);
    uint32_t rest[2 * WIDE_LIMBS + 1] = {0}, quotient[WIDE_LIMBS + 1];
    for (int index = 0; index < WIDE_LIMBS; index++) rest[index + 1] = a.limbs[index];
    for (int index = 0; index <= WIDE_LIMBS; index++)
        quotient[index] = divide_step(rest + index, b.limbs, count);
    for (int index = 1; index <= count; index++)
        quotient[WIDE_LIMBS] |= rest[WIDE_LIMBS + index] != 0;
    struct wide result = __wide_from_limbs(quotient, WIDE_LIMBS + 1, a.exponent - b.exponent + 32);
    result.negative = negative;
    return result;
}

struct wide __wide_sqrt(struct wide value) {
    if (value.kind == WIDE_ZERO || value.kind == WIDE_NAN) return value;
    if (value.negative) return __wide_invalid();
    if (value.kind == WIDE_INFINITE) return value;

    /* Newton's method, from the hardware's root of the leading bits. */
    int odd = value.exponent & 1;
    fenv_t environment = __read_fsr();
    double guess = __hardware_sqrt((value.limbs[0] * 0x1p32 + value.limbs[1]) * (1 + odd));
    __write_fsr(environment);
    struct wide root = __wide_load(&guess, sizeof guess);
    root.exponent += (value.exponent - odd) / 2 - 32;
    for (int step = 0; step < 3; step++) {
        root = __wide_add(root, __wide_divide(value, root));
        root.exponent--;
    }

    /* An exact root has at most half the bits; the iteration may have ended just beside it. */
    struct wide nudge = {WIDE_FINITE, 0, root.exponent - WIDE_BITS + 16, {1U << 31}};
    struct wide exact = __wide_add(root, nudge);
    for (int index = WIDE_LIMBS / 2; index < WIDE_LIMBS; index++) exact.limbs[index] = 0;
    if (__wide_compare(__wide_multiply(exact, exact), value) == WIDE_EQUAL) return exact;
    root.limbs[WIDE_LIMBS - 1] |= 1;
    return root;
}
