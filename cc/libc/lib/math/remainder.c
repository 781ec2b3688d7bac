/* The remainders and fused products of floats and doubles. */
#define REAL_SIZE 4
#include "generic/remainder.h"
#undef REAL_SIZE
#define REAL_SIZE 8
#include "generic/remainder.h"
