/* The class, sign and order of floats and doubles. */
#define REAL_SIZE 4
#include "generic/classify.h"
#undef REAL_SIZE
#define REAL_SIZE 8
#include "generic/classify.h"
