/* The rounding to integers of floats and doubles. */
#define REAL_SIZE 4
#include "generic/rounding.h"
#undef REAL_SIZE
#define REAL_SIZE 8
#include "generic/rounding.h"
