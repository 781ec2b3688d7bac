/* The functions of math.h, for one type. Included once for each, with __REAL and __NAME set. */

__REAL __NAME(acos)(__REAL), __NAME(asin)(__REAL), __NAME(atan)(__REAL);
__REAL __NAME(atan2)(__REAL, __REAL);
__REAL __NAME(cos)(__REAL), __NAME(sin)(__REAL), __NAME(tan)(__REAL);
__REAL __NAME(acosh)(__REAL), __NAME(asinh)(__REAL), __NAME(atanh)(__REAL);
__REAL __NAME(cosh)(__REAL), __NAME(sinh)(__REAL), __NAME(tanh)(__REAL);

__REAL __NAME(exp)(__REAL), __NAME(exp2)(__REAL), __NAME(expm1)(__REAL);
__REAL __NAME(log)(__REAL), __NAME(log2)(__REAL), __NAME(log10)(__REAL), __NAME(log1p)(__REAL);
__REAL __NAME(sqrt)(__REAL), __NAME(cbrt)(__REAL);
__REAL __NAME(pow)(__REAL, __REAL), __NAME(hypot)(__REAL, __REAL);
__REAL __NAME(erf)(__REAL), __NAME(erfc)(__REAL), __NAME(lgamma)(__REAL), __NAME(tgamma)(__REAL);

__REAL __NAME(frexp)(__REAL, int *), __NAME(modf)(__REAL, __REAL *), __NAME(logb)(__REAL);
__REAL __NAME(ldexp)(__REAL, int), __NAME(scalbn)(__REAL, int), __NAME(scalbln)(__REAL, long);
int __NAME(ilogb)(__REAL);

__CONST __REAL __NAME(ceil)(__REAL), __NAME(floor)(__REAL);
__CONST __REAL __NAME(round)(__REAL), __NAME(trunc)(__REAL);
__REAL __NAME(nearbyint)(__REAL), __NAME(rint)(__REAL);
long __NAME(lrint)(__REAL), __NAME(lround)(__REAL);
long long __NAME(llrint)(__REAL), __NAME(llround)(__REAL);

__REAL __NAME(fmod)(__REAL, __REAL), __NAME(remainder)(__REAL, __REAL);
__REAL __NAME(remquo)(__REAL, __REAL, int *);

__CONST __REAL __NAME(fabs)(__REAL), __NAME(copysign)(__REAL, __REAL);
__CONST __REAL __NAME(fmax)(__REAL, __REAL), __NAME(fmin)(__REAL, __REAL);
__REAL __NAME(fdim)(__REAL, __REAL), __NAME(fma)(__REAL, __REAL, __REAL);
__REAL __NAME(nextafter)(__REAL, __REAL), __NAME(nexttoward)(__REAL, long double);
__REAL __NAME(nan)(const char *);

__CONST int __NAME(__fpclassify)(__REAL), __NAME(__signbit)(__REAL);
__CONST int __NAME(__isnan)(__REAL), __NAME(__isinf)(__REAL), __NAME(__finite)(__REAL);

#ifdef __USE_GNU
void __NAME(sincos)(__REAL, __REAL *, __REAL *);
#endif

#undef __REAL
#undef __NAME
