/* Constants and tables of the elementary functions. A pair holds the double nearest to its value,
   and the double nearest to what is left. */
#include "pair.h"

/* ln 2, cut after 32 bits so that small multiples are exact, and the rest. */
#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33

extern const struct pair __ln2, __ln10, __half_pi;

/* pi/2 as three pieces of 32 bits and the rest. */
extern const double __half_pi_pieces[4];

/* 2^(j/32). */
extern const struct pair __fractional_powers_of_two[32];

/* log(j/64), from 0.75 to 1.5. */
#define FIRST_LOGARITHM 48
extern const struct pair __logarithms[49];

/* The functions at j/16. */
extern const struct pair __sines[14], __cosines[14], __arctangents[17];
