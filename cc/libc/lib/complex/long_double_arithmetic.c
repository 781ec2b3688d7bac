/* Multiplication and division of long double _Complex. */
#define REAL_SIZE 16
#define MULTIPLY __multc3
#define DIVIDE __divtc3
#include "arithmetic.h"
