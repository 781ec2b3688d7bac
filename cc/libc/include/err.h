/* BSD's error messages, which start with the program's name. */
#ifndef _ERR_H
#define _ERR_H

#include <features.h>
#include <stdarg.h>

__PRINTF(1, 2) void warn(const char *, ...);
__PRINTF(1, 2) void warnx(const char *, ...);
__PRINTF(2, 3) __NORETURN void err(int, const char *, ...);
__PRINTF(2, 3) __NORETURN void errx(int, const char *, ...);
void vwarn(const char *, va_list);
void vwarnx(const char *, va_list);
__NORETURN void verr(int, const char *, va_list);
__NORETURN void verrx(int, const char *, va_list);

#endif
