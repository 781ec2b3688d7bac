/* Conversions between 64-bit integers and float or double. */
#include "halves.h"

/* Both halves convert exactly, so the sum is the only rounding. */
double __floatundidf(uint64_t value) { return HIGH(value) * 0x1p32 + LOW(value); }

double __floatdidf(int64_t value) {
    if (value == (int32_t)value) return (int32_t)value;
    return (int32_t)HIGH(value) * 0x1p32 + LOW(value);
}

/* Folds the bits that a double cannot hold into one that it can, so that only the step to float
   rounds. */
static inline uint64_t fold_low_bits(uint64_t value) {
    return value & 0x7ff ? (value & ~0x7ffULL) | 0x800 : value;
}

float __floatundisf(uint64_t value) {
    return __floatundidf(value >> 53 ? fold_low_bits(value) : value);
}

float __floatdisf(int64_t value) {
    int fits = value >> 53 == value >> 63;
    return __floatdidf(fits ? value : (int64_t)fold_low_bits(value));
}

uint64_t __fixunsdfdi(double value) {
    if (value < 0x1p31) return (int32_t)value;
    /* By its bits, as even a conversion to 32 unsigned bits would call this function. */
    union {
        double value;
        uint64_t bits;
    } number = {value};
    int exponent = (HIGH(number.bits) >> 20 & 0x7ff) - 1023;
    return exponent > 63 ? UINT64_MAX : (number.bits << 11 | 1ULL << 63) >> (63 - exponent);
}

int64_t __fixdfdi(double value) {
    if (value > -0x1p31 && value < 0x1p31) return (int32_t)value;
    return value < 0 ? -__fixunsdfdi(-value) : __fixunsdfdi(value);
}

uint64_t __fixunssfdi(float value) { return __fixunsdfdi(value); }
int64_t __fixsfdi(float value) { return __fixdfdi(value); }
