/* Formatted output to strings. */
#include "format.h"
#include "variadic.h"
#include <stdint.h>

static int format_to_string(char *text, size_t size, const char *format, va_list arguments) {
    size_t addressable = UINTPTR_MAX - (uintptr_t)text, room = size ? size - 1 : 0;
    struct sink sink = {text, text, text + (room < addressable ? room : addressable)};
    int length = __format(&sink, format, arguments);
    if (size) *sink.next = 0;
    return length;
}

int vsnprintf(char *text, size_t size, const char *format, va_list arguments) {
    return format_to_string(text, size, format, arguments);
}

int vsprintf(char *text, const char *format, va_list arguments) {
    return format_to_string(text, INT32_MAX, format, arguments);
}

int snprintf(char *text, size_t size, const char *format, ...) {
    RETURN_WITH_ARGUMENTS(format, format_to_string(text, size, format, arguments));
}

int sprintf(char *text, const char *format, ...) {
    RETURN_WITH_ARGUMENTS(format, format_to_string(text, INT32_MAX, format, arguments));
}
