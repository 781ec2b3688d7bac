/* Making wide values. */
#include "../string/word.h"
#include "wide.h"

struct wide __wide_from_limbs(const uint32_t *limbs, int count, int exponent) {
    struct wide value = {WIDE_ZERO};
    for (; count && !*limbs; limbs++, count--) exponent -= 32;
    if (!count) return value;
    int shift = __builtin_clz(*limbs);
    value.kind = WIDE_FINITE;
    value.exponent = exponent - shift;
    for (int index = 0; index < count; index++) {
        uint32_t limb = limbs[index] << shift;
        if (index + 1 < count) limb |= limbs[index + 1] >> 1 >> (31 - shift);
        if (index < WIDE_LIMBS) value.limbs[index] = limb;
        else if (limb) value.limbs[WIDE_LIMBS - 1] |= 1;
    }
    return value;
}

struct wide __wide_load(const void *source, size_t size) {
    int count = size / sizeof(word), exponent_bits = exponent_bits_for(size);
    uint32_t limbs[4], hidden_bit = 1U << (31 - exponent_bits);
    for (int index = 0; index < count; index++) limbs[index] = ((const word *)source)[index];
    int negative = limbs[0] >> 31, field = limbs[0] << 1 >> (32 - exponent_bits);
    int all_ones = (1 << exponent_bits) - 1, bias = all_ones / 2;

    limbs[0] &= hidden_bit - 1;
    if (field && field != all_ones) limbs[0] |= hidden_bit;
    int exponent = (field ? field : 1) - bias + exponent_bits + 1;
    struct wide value = __wide_from_limbs(limbs, count, exponent);
    if (field == all_ones) value.kind = value.kind == WIDE_ZERO ? WIDE_INFINITE : WIDE_NAN;
    value.negative = negative;
    return value;
}

struct wide __wide_from_unsigned(uint64_t value) {
    uint32_t limbs[2] = {value >> 32, value};
    return __wide_from_limbs(limbs, 2, 64);
}

struct wide __wide_from_int(int64_t value) {
    struct wide result = __wide_from_unsigned(value < 0 ? -(uint64_t)value : (uint64_t)value);
    result.negative = value < 0;
    return result;
}
