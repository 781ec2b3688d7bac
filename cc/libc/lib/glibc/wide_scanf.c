/* The names that glibc's wchar.h gives to wscanf. */
#include "../stdio/variadic.h"
#include <wchar.h>

int __isoc99_wscanf(const wchar_t *format, ...) {
    RETURN_WITH_ARGUMENTS(format, vwscanf(format, arguments));
}

int __isoc99_fwscanf(FILE *stream, const wchar_t *format, ...) {
    RETURN_WITH_ARGUMENTS(format, vfwscanf(stream, format, arguments));
}

int __isoc99_swscanf(const wchar_t *text, const wchar_t *format, ...) {
    RETURN_WITH_ARGUMENTS(format, vswscanf(text, format, arguments));
}

int __isoc99_vwscanf(const wchar_t *format, va_list arguments) {
    return vwscanf(format, arguments);
}

int __isoc99_vfwscanf(FILE *stream, const wchar_t *format, va_list arguments) {
    return vfwscanf(stream, format, arguments);
}

int __isoc99_vswscanf(const wchar_t *text, const wchar_t *format, va_list arguments) {
    return vswscanf(text, format, arguments);
}
