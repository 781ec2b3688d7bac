/* Multiplication and division of double _Complex. */
#define REAL_SIZE 8
#define MULTIPLY __muldc3
#define DIVIDE __divdc3
#include "arithmetic.h"
