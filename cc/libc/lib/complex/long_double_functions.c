/* The functions of long double _Complex. */
#define REAL_SIZE 16
#include "functions.h"
