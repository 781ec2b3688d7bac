/* Absolute values and division with remainder. */
#include <inttypes.h>
#include <stdlib.h>

int abs(int value) { return value < 0 ? -(unsigned)value : (unsigned)value; }
long labs(long value) { return abs(value); }
long long llabs(long long value) { return value < 0 ? -(uint64_t)value : (uint64_t)value; }
intmax_t imaxabs(intmax_t value) { return llabs(value); }

div_t div(int a, int b) { return (div_t){a / b, a % b}; }
ldiv_t ldiv(long a, long b) { return (ldiv_t){a / b, a % b}; }
lldiv_t lldiv(long long a, long long b) { return (lldiv_t){a / b, a % b}; }
imaxdiv_t imaxdiv(intmax_t a, intmax_t b) { return (imaxdiv_t){a / b, a % b}; }
