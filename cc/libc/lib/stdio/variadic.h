/* The body of a function with variable arguments that passes them on as the va_list `arguments`. */
#include <stdarg.h>

#define RETURN_WITH_ARGUMENTS(last, call) \
    va_list arguments; \
    va_start(arguments, last); \
    int result = call; \
    va_end(arguments); \
    return result
