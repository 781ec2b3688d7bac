/* Multiplication and division of float _Complex. */
#define REAL_SIZE 4
#define MULTIPLY __mulsc3
#define DIVIDE __divsc3
#include "arithmetic.h"
