/* The floating-point environment: the rounding direction and accrued exceptions in %fsr. */
#include "hardware.h"
#include <fenv.h>
#include <float.h>

#define DIRECTION 0xc0000000UL

static int replace(unsigned long field, unsigned long value) {
    __write_fsr((__read_fsr() & ~field) | (value & field));
    return !HAS_ENVIRONMENT && value & field;
}

int feclearexcept(int exceptions) { return replace(exceptions & FE_ALL_EXCEPT, 0); }
int feraiseexcept(int exceptions) { return replace(exceptions & FE_ALL_EXCEPT, exceptions); }
int fetestexcept(int exceptions) { return __read_fsr() & exceptions & FE_ALL_EXCEPT; }
int fegetround(void) { return __read_fsr() & DIRECTION; }
int fesetround(int direction) { return direction & ~DIRECTION ? 1 : replace(DIRECTION, direction); }

/* FLT_ROUNDS numbers the first two directions the other way round. */
int __flt_rounds(void) {
    int direction = __read_fsr() >> 30;
    return direction < 2 ? !direction : direction;
}

int fegetexceptflag(fexcept_t *flags, int exceptions) {
    *flags = fetestexcept(exceptions);
    return 0;
}

int fesetexceptflag(const fexcept_t *flags, int exceptions) {
    return replace(exceptions & FE_ALL_EXCEPT, *flags);
}

int fegetenv(fenv_t *environment) {
    *environment = __read_fsr();
    return 0;
}

int fesetenv(const fenv_t *environment) {
    __write_fsr(environment == FE_DFL_ENV ? 0 : *environment);
    return 0;
}

int feholdexcept(fenv_t *environment) {
    fegetenv(environment);
    return feclearexcept(FE_ALL_EXCEPT);
}

int feupdateenv(const fenv_t *environment) {
    int raised = fetestexcept(FE_ALL_EXCEPT);
    fesetenv(environment);
    return feraiseexcept(raised);
}
