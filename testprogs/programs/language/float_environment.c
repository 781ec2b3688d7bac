/* Under FENV_ACCESS each operation obeys the rounding mode of its moment, and raises its flags. */
#include <assert.h>
#include <fenv.h>
#include <math.h>

static int raised(int flag) {
    int found = fetestexcept(flag) != 0;
    feclearexcept(FE_ALL_EXCEPT);
    return found;
}

static void compare(double nan, float one) {
#pragma STDC FENV_ACCESS ON
    (void)(nan < one);
    assert(raised(FE_INVALID));
    (void)((float)nan >= one);
    assert(raised(FE_INVALID));
    assert(nan != one && !isless(nan, one) && !isnormal(nan) && !raised(FE_INVALID));
}

#pragma STDC FENV_ACCESS ON

#define ROUNDS_BOTH_WAYS(type, expression) \
    do { \
        fesetround(FE_DOWNWARD); \
        volatile type low = expression; \
        fesetround(FE_UPWARD); \
        volatile type high = expression; \
        fesetround(FE_TONEAREST); \
        assert(low < high); \
    } while (0)

static void divide(double a, double b, int odd) {
    ROUNDS_BOTH_WAYS(double, a / b);
    ROUNDS_BOTH_WAYS(double, 1.0 / 3.0);
    ROUNDS_BOTH_WAYS(double, sqrt(b));
    ROUNDS_BOTH_WAYS(float, (float)0.1);
    ROUNDS_BOTH_WAYS(float, (float)odd);
}

int main(void) {
    static const double third = 1.0 / 3.0;
    divide(1, 3, 0x7fffff01);
    (void)(third / 0.0);
    assert(raised(FE_DIVBYZERO));
    compare(NAN, 1);
}
