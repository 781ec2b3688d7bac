/* Sets up the templates in this folder for the type whose size is REAL_SIZE. */
#include "../../wide/wide.h"
#include "../errors.h"
#include <errno.h>
#include <fenv.h>
#include <limits.h>
#include <math.h>

#undef REAL
#undef NAME
#undef INTEGRAL

/* INTEGRAL is the power of two from which every value is an integer. */
#if REAL_SIZE == 4
#define REAL float
#define NAME(name) name##f
#define INTEGRAL 0x1p23F
#elif REAL_SIZE == 8
#define REAL double
#define NAME(name) name
#define INTEGRAL 0x1p52
#else
#define REAL long double
#define NAME(name) name##l
#define INTEGRAL 0x1p112L
#endif

#ifndef WORDS
#define WORDS (REAL_SIZE / 4)
#define EXPONENT_BITS (REAL_SIZE == 4 ? 8 : REAL_SIZE == 8 ? 11 : 15)
#define FRACTION_BITS (8 * REAL_SIZE - 1 - EXPONENT_BITS)
#define EXPONENT_SHIFT (31 - EXPONENT_BITS)
#define ALL_ONES ((1 << EXPONENT_BITS) - 1)
#define BIAS (ALL_ONES / 2)
#define SIGN_BIT 0x80000000U

#define BITS \
    union { \
        REAL value; \
        uint32_t words[WORDS]; \
    }
#define EXPONENT_FIELD(bits) ((int)((bits).words[0] >> EXPONENT_SHIFT) & ALL_ONES)
#endif
