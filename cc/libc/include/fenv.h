/* The floating-point environment. The values are fields of the %fsr register. */
#ifndef _FENV_H
#define _FENV_H

typedef unsigned long fenv_t;
typedef unsigned long fexcept_t;

#define FE_INEXACT 0x20
#define FE_DIVBYZERO 0x40
#define FE_UNDERFLOW 0x80
#define FE_OVERFLOW 0x100
#define FE_INVALID 0x200
#define FE_ALL_EXCEPT 0x3e0

#define FE_TONEAREST 0
#define FE_TOWARDZERO 0x40000000
#define FE_UPWARD (-0x7fffffff - 1)
#define FE_DOWNWARD (-0x40000000)

#define FE_DFL_ENV ((const fenv_t *)-1)

int feclearexcept(int);
int feraiseexcept(int);
int fetestexcept(int);
int fegetexceptflag(fexcept_t *, int);
int fesetexceptflag(const fexcept_t *, int);
int fegetround(void);
int fesetround(int);
int fegetenv(fenv_t *);
int fesetenv(const fenv_t *);
int feholdexcept(fenv_t *);
int feupdateenv(const fenv_t *);

#endif
