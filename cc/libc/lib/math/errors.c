/* The results of failed operations, computed so that they follow the rounding direction. */
#include "errors.h"
#include <errno.h>
#include <math.h>

static volatile const double zero = 0, huge = 0x1p1000, tiny = 0x1p-1000;

double __domain_error(void) {
    errno = EDOM;
    return zero / zero;
}

double __pole_error(int negative) {
    errno = ERANGE;
    return (negative ? -1 : 1) / zero;
}

double __overflow(int negative) {
    errno = ERANGE;
    return (negative ? -huge : huge) * huge;
}

double __underflow(int negative) {
    errno = ERANGE;
    return (negative ? -tiny : tiny) * tiny;
}

float __narrowed(double value) {
    float result = value;
    if (result != value && (result == 0 || result == INFINITY || result == -INFINITY))
        errno = ERANGE;
    return result;
}
