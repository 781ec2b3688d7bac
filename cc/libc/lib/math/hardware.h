/* The floating-point instructions that C cannot express. */

#ifndef _SOFT_FLOAT
double __hardware_sqrt(double value);
unsigned long __read_fsr(void);
void __write_fsr(unsigned long value);
#define HAS_ENVIRONMENT 1
#else
/* The library's arithmetic always rounds to the nearest number, and notes no exception. */
double __soft_sqrt(double value);
#define __hardware_sqrt __soft_sqrt
#define __read_fsr() 0UL
#define __write_fsr(value) ((void)(value))
#define HAS_ENVIRONMENT 0
#endif
