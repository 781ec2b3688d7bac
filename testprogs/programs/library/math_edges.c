/* Signed zeros, infinities, errors and rounding directions in math.h and fenv.h. */
#include <errno.h>
#include <fenv.h>
#include <float.h>
#include <math.h>
#include <stdio.h>

static void show(const char *call, double value) {
    const char *error = errno == EDOM ? " EDOM" : errno == ERANGE ? " ERANGE" : "";
    printf("%s = %.17g%s\n", call, isnan(value) ? fabs(value) : value, error);
}

#define SHOW(call) (errno = 0, show(#call, call))

int main(void) {
    volatile double zero = 0, one = 1, infinity = INFINITY;
    SHOW(sqrt(-one));
    SHOW(log(zero));
    SHOW(exp(710 * one));
    SHOW(exp(-746 * one));
    SHOW(expf(89 * one));
    SHOW(sin(infinity));
    SHOW(sin(1e22 * one));
    SHOW(pow(-zero, -3));
    SHOW(pow(-2 * one, 3));
    SHOW(pow(-one, 0.5));
    SHOW(pow(10 * one, 15));
    SHOW(powl(-infinity, -one));
    SHOW(atan2(-zero, -one));
    SHOW(atanh(-one));
    SHOW(tgamma(11 * one));
    SHOW(tgamma(-one));
    SHOW(fmod(-7.5 * one, 2));
    SHOW(remainder(7 * one, 2));
    SHOW(fma(0.1 * one, 10, -1));
    SHOW(round(0.49999999999999994 * one));
    SHOW(ceil(-0.5 * one));
    SHOW(llrint(4503599627370495.5 * one));
    SHOW(ldexp(3 * one, -1075));
    SHOW(nextafter(one, 0));
    SHOW(ilogb(DBL_TRUE_MIN * one));

    static const int directions[] = {FE_TOWARDZERO, FE_UPWARD, FE_DOWNWARD, FE_TONEAREST};
    for (int index = 0; index < 4; index++) {
        fesetround(directions[index]);
        printf("%g %La %.1f\n", rint(-2.5 * one), one / 3.0L, 0.25 * one);
    }
    feclearexcept(FE_ALL_EXCEPT);
    volatile long double quotient = 1.0L / zero;
    printf("%d\n", fetestexcept(FE_ALL_EXCEPT) == FE_DIVBYZERO);
}

/* expect
flags: -fno-builtin
output:
sqrt(-one) = nan EDOM
log(zero) = -inf ERANGE
exp(710 * one) = inf ERANGE
exp(-746 * one) = 0 ERANGE
expf(89 * one) = inf ERANGE
sin(infinity) = nan EDOM
sin(1e22 * one) = -0.85220084976718879
pow(-zero, -3) = -inf ERANGE
pow(-2 * one, 3) = -8
pow(-one, 0.5) = nan EDOM
pow(10 * one, 15) = 1000000000000000
powl(-infinity, -one) = -0
atan2(-zero, -one) = -3.1415926535897931
atanh(-one) = -inf ERANGE
tgamma(11 * one) = 3628800
tgamma(-one) = nan EDOM
fmod(-7.5 * one, 2) = -1.5
remainder(7 * one, 2) = -1
fma(0.1 * one, 10, -1) = 5.5511151231257827e-17
round(0.49999999999999994 * one) = 0
ceil(-0.5 * one) = -0
llrint(4503599627370495.5 * one) = 4503599627370496
ldexp(3 * one, -1075) = 9.8813129168249309e-324 ERANGE
nextafter(one, 0) = 0.99999999999999989
ilogb(DBL_TRUE_MIN * one) = -1074
-2 0x1.5555555555555555555555555555p-2 0.2
-2 0x1.5555555555555555555555555556p-2 0.3
-3 0x1.5555555555555555555555555555p-2 0.2
-2 0x1.5555555555555555555555555555p-2 0.2
1
*/
