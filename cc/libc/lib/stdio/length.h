/* The length modifiers and the numbers of arguments, which printf and scanf share. */
#pragma once
#include <limits.h>

/* long, size_t and ptrdiff_t have the size of int, but `l` also marks doubles and wide text. */
enum length { LENGTH_DEFAULT, LENGTH_CHAR, LENGTH_SHORT, LENGTH_LONG, LENGTH_LONGEST };

static inline enum length read_length(const char **format) {
    switch (*(*format)++) {
    case 'h': return **format == 'h' ? (++*format, LENGTH_CHAR) : LENGTH_SHORT;
    case 'l': return **format == 'l' ? (++*format, LENGTH_LONGEST) : LENGTH_LONG;
    case 'z':
    case 't': return LENGTH_DEFAULT;
    case 'j':
    case 'q':
    case 'L': return LENGTH_LONGEST;
    }
    --*format;
    return LENGTH_DEFAULT;
}

static inline void store_integer(void *place, enum length length, long long value) {
    if (length == LENGTH_CHAR) *(char *)place = value;
    else if (length == LENGTH_SHORT) *(short *)place = value;
    else if (length == LENGTH_LONGEST) *(long long *)place = value;
    else *(int *)place = value;
}

static inline int continues_character(int byte) { return (byte & 0xc0) == 0x80; }

/* The number in the `n$` that may come next, or 0. */
static inline int read_position(const char **format) {
    int position = 0;
    const char *next = *format;
    for (unsigned digit; (digit = *next - '0') < 10 && position <= NL_ARGMAX; next++)
        position = 10 * position + digit;
    if (*next != '$' || !position || position > NL_ARGMAX) return 0;
    *format = next + 1;
    return position;
}
