/* The error and gamma functions of doubles and floats. */
#include "../wide/functions.h"
#include <math.h>

double erf(double x) { RETURN_THROUGH_WIDE(double, __wide_erf, x); }
double erfc(double x) { RETURN_THROUGH_WIDE(double, __wide_erfc, x); }
double lgamma(double x) { RETURN_THROUGH_WIDE(double, __wide_lgamma, x); }
double tgamma(double x) { RETURN_THROUGH_WIDE(double, __wide_tgamma, x); }

float erff(float x) { RETURN_THROUGH_WIDE(float, __wide_erf, x); }
float erfcf(float x) { RETURN_THROUGH_WIDE(float, __wide_erfc, x); }
float lgammaf(float x) { RETURN_THROUGH_WIDE(float, __wide_lgamma, x); }
float tgammaf(float x) { RETURN_THROUGH_WIDE(float, __wide_tgamma, x); }
