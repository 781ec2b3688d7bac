/* The functions of complex.h, for one type. Included once for each, with __REAL and __NAME set. */

#define __COMPLEX __REAL _Complex

__COMPLEX __NAME(cacos)(__COMPLEX), __NAME(casin)(__COMPLEX), __NAME(catan)(__COMPLEX);
__COMPLEX __NAME(ccos)(__COMPLEX), __NAME(csin)(__COMPLEX), __NAME(ctan)(__COMPLEX);
__COMPLEX __NAME(cacosh)(__COMPLEX), __NAME(casinh)(__COMPLEX), __NAME(catanh)(__COMPLEX);
__COMPLEX __NAME(ccosh)(__COMPLEX), __NAME(csinh)(__COMPLEX), __NAME(ctanh)(__COMPLEX);
__COMPLEX __NAME(cexp)(__COMPLEX), __NAME(clog)(__COMPLEX), __NAME(csqrt)(__COMPLEX);
__COMPLEX __NAME(cpow)(__COMPLEX, __COMPLEX);
__COMPLEX __NAME(conj)(__COMPLEX), __NAME(cproj)(__COMPLEX);
__REAL __NAME(cabs)(__COMPLEX), __NAME(carg)(__COMPLEX);
__REAL __NAME(creal)(__COMPLEX), __NAME(cimag)(__COMPLEX);

#undef __COMPLEX
#undef __REAL
#undef __NAME
