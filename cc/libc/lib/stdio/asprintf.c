/* Formatted output to new strings and to descriptors. */
#define _GNU_SOURCE
#include "file.h"
#include "variadic.h"
#include <stdlib.h>

int vasprintf(char **text, const char *format, va_list arguments) {
    va_list copy;
    va_copy(copy, arguments);
    int length = vsnprintf(0, 0, format, copy);
    va_end(copy);
    if (length < 0 || !(*text = malloc(length + 1U))) return -1;
    return vsprintf(*text, format, arguments);
}

int asprintf(char **text, const char *format, ...) {
    RETURN_WITH_ARGUMENTS(format, vasprintf(text, format, arguments));
}

int vdprintf(int descriptor, const char *format, va_list arguments) {
    unsigned char unused;
    FILE stream = {
        .buffer = &unused, .descriptor = descriptor, .flags = CAN_WRITE, .buffering = _IONBF};
    return vfprintf(&stream, format, arguments);
}

int dprintf(int descriptor, const char *format, ...) {
    RETURN_WITH_ARGUMENTS(format, vdprintf(descriptor, format, arguments));
}
