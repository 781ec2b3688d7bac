/* The functions of float _Complex. */
#define REAL_SIZE 4
#include "functions.h"
