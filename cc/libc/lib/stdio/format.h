/* The parts of printf. */
#pragma once
#include "length.h"
#include <stdarg.h>
#include <stdio.h>

/* Where output goes: into a buffer, which is emptied by `drain` or else drops what does not fit. */
struct sink {
    char *start, *next, *end;
    int (*drain)(struct sink *sink); /* returns whether it succeeded */
    void *target;
    size_t total; /* the characters produced, kept or not */
    int failed;
    int wide; /* whether widths and counts are in UTF-8 characters rather than bytes */
};

enum { LEFT_ALIGNED = 1, PLUS_SIGN = 2, SPACE_SIGN = 4, ALTERNATE = 8, ZERO_PADDED = 16 };

/* One conversion specification. */
struct conversion {
    int flags;
    int width;
    int precision; /* negative if absent */
    enum length length;
    char letter;
};

/* Returns the number of characters produced, or -1. */
int __format(struct sink *sink, const char *format, va_list arguments);
int __format_to_stream(FILE *stream, const char *format, va_list arguments, int wide);

/* `value` is a double or a long double, told apart by `size`. */
void __format_float(struct sink *sink, struct conversion *conversion, const void *value,
                    size_t size);

void __emit(struct sink *sink, const char *text, size_t size);
void __emit_repeated(struct sink *sink, char character, int count);

/* Emits the padding and the prefix (a sign, 0x) of a field whose body has `length` characters.
   Returns the number of spaces that must follow the body. */
int __begin_field(struct sink *sink, const struct conversion *conversion, const char *prefix,
                  size_t length);

static inline const char *sign_for(const struct conversion *conversion, int negative) {
    if (negative) return "-";
    return conversion->flags & PLUS_SIGN ? "+" : conversion->flags & SPACE_SIGN ? " " : "";
}
