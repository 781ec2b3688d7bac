/* Rounding wide values to the IEEE formats and to integers. */
#include "../string/word.h"
#include "wide.h"
#include <fenv.h>

void __wide_shift_right(uint32_t limbs[WIDE_LIMBS], unsigned count) {
    int whole = count < WIDE_BITS ? count / 32 : WIDE_LIMBS, bits = count % 32;
    uint32_t lost = 0;
    if (whole) {
        for (int index = WIDE_LIMBS - whole; index < WIDE_LIMBS; index++) lost |= limbs[index];
        for (int index = WIDE_LIMBS; index--;)
            limbs[index] = index < whole ? 0 : limbs[index - whole];
    }
    uint32_t carried = 0;
    for (int index = whole; bits && index < WIDE_LIMBS; index++) {
        uint32_t limb = limbs[index];
        limbs[index] = carried | limb >> bits;
        carried = limb << (32 - bits);
    }
    if (lost | carried) limbs[WIDE_LIMBS - 1] |= 1;
}

/* Whether a magnitude goes up, given its last bit and the fraction of a last place after it. */
static int rounds_up(int negative, int odd, uint32_t fraction) {
    int direction = fegetround();
    if (direction == FE_TONEAREST) return fraction > 0x80000000U - odd;
    return direction == (negative ? FE_DOWNWARD : FE_UPWARD);
}

/* Leaves the encoding of the magnitude in the first limbs. Returns the exceptions. */
static int encode_finite(struct wide *value, int count, int exponent_bits, uint32_t infinity) {
    int all_ones = (1 << exponent_bits) - 1, field = value->exponent - 1 + all_ones / 2;
    uint32_t *limbs = value->limbs;
    if (field >= all_ones) {
        /* Stand just below infinity, and let the rounding direction decide. */
        for (int index = 0; index < count; index++) limbs[index] = -1U;
        limbs[0] = infinity - 1;
        if (rounds_up(value->negative, 1, -1U))
            for (int index = 0; index < count; index++) limbs[index]++;
        return FE_OVERFLOW | FE_INEXACT;
    }
    /* The leading bit lands in the exponent field and adds one to it. */
    __wide_shift_right(limbs, exponent_bits + (field > 0 ? 0 : 1 - field));
    if (field > 0) limbs[0] += (uint32_t)(field - 1) << (31 - exponent_bits);

    uint32_t fraction = limbs[count];
    for (int index = count + 1; index < WIDE_LIMBS; index++) fraction |= limbs[index] != 0;
    if (!fraction) return 0;
    if (rounds_up(value->negative, limbs[count - 1] & 1, fraction))
        for (int index = count - 1; !++limbs[index];) index--;
    return FE_INEXACT | (field <= 0 ? FE_UNDERFLOW : limbs[0] == infinity ? FE_OVERFLOW : 0);
}

int __wide_store(void *destination, size_t size, struct wide value) {
    int count = size / sizeof(word), exponent_bits = exponent_bits_for(size), exceptions = 0;
    uint32_t infinity = -1U << (32 - exponent_bits) >> 1;
    if (value.kind == WIDE_FINITE) {
        exceptions = encode_finite(&value, count, exponent_bits, infinity);
        if (exceptions) feraiseexcept(exceptions);
    } else {
        for (int index = 0; index < count; index++) value.limbs[index] = 0;
        if (value.kind == WIDE_INFINITE) value.limbs[0] = infinity;
        if (value.kind == WIDE_NAN) value.limbs[0] = infinity | infinity >> 1;
    }
    value.limbs[0] |= (uint32_t)value.negative << 31;
    for (int index = 0; index < count; index++) ((word *)destination)[index] = value.limbs[index];
    return (exceptions & (FE_OVERFLOW | FE_UNDERFLOW)) != 0;
}

struct wide __wide_truncate(struct wide value) {
    if (value.kind != WIDE_FINITE) return value;
    if (value.exponent <= 0) return (struct wide){WIDE_ZERO, value.negative};
    for (int index = 0, kept = value.exponent; index < WIDE_LIMBS; index++, kept -= 32)
        if (kept < 32) value.limbs[index] &= kept > 0 ? -1U << (32 - kept) : 0;
    return value;
}

uint64_t __wide_to_integer(struct wide value) {
    /* The last limb takes the fraction. */
    int shift = WIDE_BITS - 32 - value.exponent;
    if (value.kind != WIDE_FINITE || shift < 0) return 0;
    __wide_shift_right(value.limbs, shift);
    uint64_t magnitude = (uint64_t)value.limbs[WIDE_LIMBS - 3] << 32 | value.limbs[WIDE_LIMBS - 2];
    return value.negative ? -magnitude : magnitude;
}
