/* Arithmetic between a long integer and one word. */
#include "limbs.h"

const uint32_t __powers_of_five[LIMB_FIVES + 1] = {
    1, 5, 25, 125, 625, 3125, 15625, 78125, 390625, 1953125, 9765625, 48828125, 244140625,
    1220703125,
};

uint32_t __limbs_divide(uint32_t *limbs, int count, uint32_t divisor) {
    uint32_t remainder = 0;
    for (int index = 0; index < count; index++) {
        uint32_t quotient = __divide_words(remainder, limbs[index], divisor);
        remainder = limbs[index] - quotient * divisor;
        limbs[index] = quotient;
    }
    return remainder;
}

uint32_t __limbs_multiply(uint32_t *limbs, int count, uint32_t factor, uint32_t addend) {
    while (count--) {
        uint64_t product = (uint64_t)limbs[count] * factor + addend;
        limbs[count] = product;
        addend = product >> 32;
    }
    return addend;
}
