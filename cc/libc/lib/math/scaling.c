/* The exponents and neighbours of floats and doubles. */
#define REAL_SIZE 4
#include "generic/scaling.h"
#undef REAL_SIZE
#define REAL_SIZE 8
#include "generic/scaling.h"
