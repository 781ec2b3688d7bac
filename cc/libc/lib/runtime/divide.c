/* 64-bit division, which compilers leave to the library. */
#include "halves.h"
#include "limbs.h"

static __attribute__((__noinline__)) uint64_t divide_long(uint64_t dividend, uint64_t divisor) {
    if (!HIGH(divisor)) {
        uint32_t high = HIGH(dividend) / LOW(divisor), rest = HIGH(dividend) - high * LOW(divisor);
        return JOIN(high, __divide_words(rest, LOW(dividend), LOW(divisor)));
    }
    /* Dividing by the divisor's top 32 bits gives the quotient or one more. Halving the dividend
       keeps that division from overflowing. */
    int shift = __builtin_clz(HIGH(divisor));
    uint32_t top = HIGH(divisor) << shift | LOW(divisor) >> 1 >> (31 - shift);
    uint32_t quotient =
        __divide_words(HIGH(dividend >> 1), LOW(dividend >> 1), top) >> (31 - shift);
    if (quotient) quotient--;
    return quotient + (dividend - quotient * divisor >= divisor);
}

uint64_t __udivdi3(uint64_t dividend, uint64_t divisor) {
    if (!(HIGH(dividend) | HIGH(divisor))) return LOW(dividend) / LOW(divisor);
    return divide_long(dividend, divisor);
}

uint64_t __umoddi3(uint64_t dividend, uint64_t divisor) {
    if (!(HIGH(dividend) | HIGH(divisor))) return LOW(dividend) % LOW(divisor);
    return dividend - divide_long(dividend, divisor) * divisor;
}

static inline uint64_t magnitude(int64_t value) {
    return value < 0 ? -(uint64_t)value : (uint64_t)value;
}

int64_t __divdi3(int64_t dividend, int64_t divisor) {
    if (!(HIGH(dividend) | HIGH(divisor))) return LOW(dividend) / LOW(divisor);
    uint64_t quotient = __udivdi3(magnitude(dividend), magnitude(divisor));
    return (dividend ^ divisor) < 0 ? -quotient : quotient;
}

int64_t __moddi3(int64_t dividend, int64_t divisor) {
    if (!(HIGH(dividend) | HIGH(divisor))) return LOW(dividend) % LOW(divisor);
    uint64_t remainder = __umoddi3(magnitude(dividend), magnitude(divisor));
    return dividend < 0 ? -remainder : remainder;
}
