/* The functions of double _Complex. */
#define REAL_SIZE 8
#include "functions.h"
