/* Software floating point with a 256-bit significand and an exponent that never overflows.

   It is the one implementation behind long double arithmetic, the exact conversions of printf and
   strtod, and the mathematical functions that need more precision than they return.

   An operation that drops bits sets the lowest bit of its result. So a sum, product, quotient or
   root of IEEE values is correctly rounded when it is stored. */
#pragma once
#include <stddef.h>
#include <stdint.h>

#define WIDE_LIMBS 8
#define WIDE_BITS (32 * WIDE_LIMBS)

/* In order of magnitude. */
enum wide_kind { WIDE_ZERO, WIDE_FINITE, WIDE_INFINITE, WIDE_NAN };

/* A finite value is 0.limbs times two to the exponent, with the top bit set. */
struct wide {
    enum wide_kind kind;
    int negative;
    int exponent;
    uint32_t limbs[WIDE_LIMBS];
};

/* 0.limbs times two to the exponent, for any number of limbs. */
struct wide __wide_from_limbs(const uint32_t *limbs, int count, int exponent);

/* Reads a float, double or long double, told apart by their size. */
struct wide __wide_load(const void *source, size_t size);

/* Rounds in the current direction and raises the exceptions that this causes. Returns whether the
   value overflowed or underflowed. */
int __wide_store(void *destination, size_t size, struct wide value);

struct wide __wide_from_int(int64_t value);
struct wide __wide_from_unsigned(uint64_t value);

/* The integer part modulo 2^64. */
uint64_t __wide_to_integer(struct wide value);

/* Shifts right, keeping in the lowest bit whether any was lost. */
void __wide_shift_right(uint32_t limbs[WIDE_LIMBS], unsigned count);

struct wide __wide_add(struct wide a, struct wide b);
struct wide __wide_subtract(struct wide a, struct wide b);
struct wide __wide_multiply(struct wide a, struct wide b);
struct wide __wide_divide(struct wide a, struct wide b);
struct wide __wide_sqrt(struct wide value);
struct wide __wide_truncate(struct wide value);

/* Raises the invalid exception and returns a NaN. */
struct wide __wide_invalid(void);

enum wide_order { WIDE_EQUAL, WIDE_LESS, WIDE_GREATER, WIDE_UNORDERED };
enum wide_order __wide_compare(struct wide a, struct wide b);

/* The width of the exponent field in the IEEE format of `size` bytes. */
static inline int exponent_bits_for(size_t size) { return size == 4 ? 8 : size == 8 ? 11 : 15; }
