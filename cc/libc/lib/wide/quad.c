/* The functions that compilers call for long double, named by the SPARC ABI.

   A long double is passed and returned like a structure, so these need no long double of
   their own. */
#include "wide.h"
#include <fenv.h>

struct quad {
    uint32_t words[4];
};

static struct wide load(const struct quad *value) { return __wide_load(value, sizeof *value); }

static struct quad rounded(struct wide value) {
    struct quad result;
    __wide_store(&result, sizeof result, value);
    return result;
}

typedef const struct quad *operand;

struct quad _Q_add(operand a, operand b) { return rounded(__wide_add(load(a), load(b))); }
struct quad _Q_sub(operand a, operand b) { return rounded(__wide_subtract(load(a), load(b))); }
struct quad _Q_mul(operand a, operand b) { return rounded(__wide_multiply(load(a), load(b))); }
struct quad _Q_div(operand a, operand b) { return rounded(__wide_divide(load(a), load(b))); }
struct quad _Q_sqrt(operand value) { return rounded(__wide_sqrt(load(value))); }

struct quad _Q_neg(operand value) {
    struct quad result = *value;
    result.words[0] ^= 1U << 31;
    return result;
}

int _Q_cmp(operand a, operand b) { return __wide_compare(load(a), load(b)); }

int _Q_cmpe(operand a, operand b) {
    int order = _Q_cmp(a, b);
    if (order == WIDE_UNORDERED) feraiseexcept(FE_INVALID);
    return order;
}

int _Q_feq(operand a, operand b) { return _Q_cmp(a, b) == WIDE_EQUAL; }
int _Q_fne(operand a, operand b) { return _Q_cmp(a, b) != WIDE_EQUAL; }
int _Q_flt(operand a, operand b) { return _Q_cmpe(a, b) == WIDE_LESS; }
int _Q_fle(operand a, operand b) { return _Q_cmpe(a, b) <= WIDE_LESS; }
int _Q_fgt(operand a, operand b) { return _Q_flt(b, a); }
int _Q_fge(operand a, operand b) { return _Q_fle(b, a); }

struct quad _Q_stoq(float value) { return rounded(__wide_load(&value, sizeof value)); }
struct quad _Q_dtoq(double value) { return rounded(__wide_load(&value, sizeof value)); }
struct quad _Q_itoq(int32_t value) { return rounded(__wide_from_int(value)); }
struct quad _Q_utoq(uint32_t value) { return rounded(__wide_from_unsigned(value)); }
struct quad _Q_lltoq(int64_t value) { return rounded(__wide_from_int(value)); }
struct quad _Q_ulltoq(uint64_t value) { return rounded(__wide_from_unsigned(value)); }

float _Q_qtos(operand value) {
    float result;
    __wide_store(&result, sizeof result, load(value));
    return result;
}

double _Q_qtod(operand value) {
    double result;
    __wide_store(&result, sizeof result, load(value));
    return result;
}

/* Truncates to the range from -`lowest` to `highest`, saturating as the hardware does. */
static uint64_t to_integer(operand quad, uint64_t lowest, uint64_t highest) {
    struct wide value = load(quad);
    int negative = value.negative;
    value.negative = 0;
    uint64_t magnitude = __wide_to_integer(value), limit = negative ? lowest : highest;
    if (value.kind > WIDE_FINITE || value.exponent > 64 || magnitude > limit) {
        feraiseexcept(FE_INVALID);
        magnitude = limit;
    }
    return negative ? -magnitude : magnitude;
}

int32_t _Q_qtoi(operand value) { return to_integer(value, 1ULL << 31, INT32_MAX); }
uint32_t _Q_qtou(operand value) { return to_integer(value, 0, UINT32_MAX); }
int64_t _Q_qtoll(operand value) { return to_integer(value, 1ULL << 63, INT64_MAX); }
uint64_t _Q_qtoull(operand value) { return to_integer(value, 0, UINT64_MAX); }

/* libgcc's names for the 64-bit conversions. */
struct quad __floatditf(int64_t value) { return _Q_lltoq(value); }
struct quad __floatunditf(uint64_t value) { return _Q_ulltoq(value); }
int64_t __fixtfdi(operand value) { return _Q_qtoll(value); }
uint64_t __fixunstfdi(operand value) { return _Q_qtoull(value); }
