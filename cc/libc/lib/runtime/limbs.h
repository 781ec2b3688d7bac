/* Long unsigned integers: arrays of 32-bit limbs, most significant first. */
#pragma once
#include <stdint.h>

/* Divides the two-word number high:low. The quotient must fit a word: high < divisor. */
uint32_t __divide_words(uint32_t high, uint32_t low, uint32_t divisor);

/* Divides in place and returns the remainder. */
uint32_t __limbs_divide(uint32_t *limbs, int count, uint32_t divisor);

/* Sets limbs to limbs * factor + addend and returns the limb carried out of the top. */
uint32_t __limbs_multiply(uint32_t *limbs, int count, uint32_t factor, uint32_t addend);

/* Five to a power of at most LIMB_FIVES, the highest that fits a limb. */
#define LIMB_FIVES 13
extern const uint32_t __powers_of_five[LIMB_FIVES + 1];
