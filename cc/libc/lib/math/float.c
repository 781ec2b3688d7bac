/* The elementary functions of floats, computed as doubles. */
#define _GNU_SOURCE
#include <errno.h>
#include <math.h>

static float narrowed(double value) {
    float result = value;
    if (result != value && (result == 0 || result == INFINITY || result == -INFINITY))
        errno = ERANGE;
    return result;
}

float acosf(float x) { return acos(x); }
float asinf(float x) { return asin(x); }
float atanf(float x) { return atan(x); }
float atan2f(float y, float x) { return narrowed(atan2(y, x)); }
float cosf(float x) { return cos(x); }
float sinf(float x) { return sin(x); }
float tanf(float x) { return tan(x); }
float acoshf(float x) { return acosh(x); }
float asinhf(float x) { return asinh(x); }
float atanhf(float x) { return atanh(x); }
float coshf(float x) { return narrowed(cosh(x)); }
float sinhf(float x) { return narrowed(sinh(x)); }
float tanhf(float x) { return tanh(x); }
float expf(float x) { return narrowed(exp(x)); }
float exp2f(float x) { return narrowed(exp2(x)); }
float expm1f(float x) { return narrowed(expm1(x)); }
float logf(float x) { return log(x); }
float log2f(float x) { return log2(x); }
float log10f(float x) { return log10(x); }
float log1pf(float x) { return log1p(x); }
float cbrtf(float x) { return cbrt(x); }
float powf(float x, float y) { return narrowed(pow(x, y)); }
float hypotf(float x, float y) { return narrowed(hypot(x, y)); }

void sincosf(float x, float *sine, float *cosine) {
    *sine = sin(x);
    *cosine = cos(x);
}
