/* 64-bit shifts, multiplication and comparison, in terms of 32-bit operations. */
#include "halves.h"

/* The bits that cross between the halves are shifted in two steps, as a count of 32
   is undefined. */

uint64_t __ashldi3(uint64_t value, int count) {
    if (count & 32) return JOIN(LOW(value) << (count & 31), 0);
    return JOIN(HIGH(value) << count | LOW(value) >> 1 >> (31 - count), LOW(value) << count);
}

uint64_t __lshrdi3(uint64_t value, int count) {
    if (count & 32) return HIGH(value) >> (count & 31);
    return JOIN(HIGH(value) >> count, LOW(value) >> count | HIGH(value) << 1 << (31 - count));
}

int64_t __ashrdi3(int64_t value, int count) {
    int32_t high = HIGH(value);
    if (count & 32) return high >> (count & 31);
    return JOIN(high >> count, LOW(value) >> count | HIGH(value) << 1 << (31 - count));
}

uint64_t __muldi3(uint64_t a, uint64_t b) {
    return (uint64_t)LOW(a) * LOW(b) + JOIN(HIGH(a) * LOW(b) + LOW(a) * HIGH(b), 0);
}

/* The comparisons give 0, 1 or 2 for less, equal or greater. */
int __cmpdi2(int64_t a, int64_t b) { return (a >= b) + (a > b); }
int __ucmpdi2(uint64_t a, uint64_t b) { return (a >= b) + (a > b); }
