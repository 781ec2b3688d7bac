/* The square root. */
#include "hardware.h"
#include <errno.h>
#include <math.h>

double sqrt(double x) {
    if (x == x && x < 0) errno = EDOM;
    return __hardware_sqrt(x);
}

float sqrtf(float x) { return sqrt(x); }
