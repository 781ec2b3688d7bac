/* printf's interpreter of formats, with the conversions of integers and text. */
#include "format.h"
#include <errno.h>
#include <limits.h>
#include <stdint.h>
#include <string.h>
#include <wchar.h>

/* The arguments of a format whose conversions may name theirs by number. */
struct arguments {
    va_list next, first;
    const char *format;
};

static void fail(struct sink *sink, int error) {
    errno = error;
    sink->failed = 1;
}

static size_t characters_in(const struct sink *sink, const char *text, size_t size) {
    size_t count = size;
    if (sink->wide)
        while (size--) count -= continues_character(text[size]);
    return count;
}

void __emit(struct sink *sink, const char *text, size_t size) {
    sink->total += characters_in(sink, text, size);
    while (size) {
        size_t room = sink->end - sink->next, step = size < room ? size : room;
        memcpy(sink->next, text, step);
        sink->next += step;
        text += step;
        size -= step;
        if (!size || !sink->drain) return;
        if (!sink->drain(sink)) sink->failed = 1;
    }
}

void __emit_repeated(struct sink *sink, char character, int count) {
    if (count <= 0) return;
    char run[64];
    int step = count < (int)sizeof run ? count : (int)sizeof run;
    memset(run, character, step);
    for (; count > 0; count -= step) __emit(sink, run, count < step ? count : step);
}

int __begin_field(struct sink *sink, const struct conversion *conversion, const char *prefix,
                  size_t length) {
    if (!conversion->width && !*prefix) return 0;
    size_t prefix_length = strlen(prefix), used = prefix_length + length;
    int padding = (size_t)conversion->width > used ? conversion->width - used : 0;
    int side = conversion->flags & (LEFT_ALIGNED | ZERO_PADDED);
    if (!side) __emit_repeated(sink, ' ', padding);
    __emit(sink, prefix, prefix_length);
    if (side == ZERO_PADDED) __emit_repeated(sink, '0', padding);
    return side & LEFT_ALIGNED ? padding : 0;
}

/* Writes the digits so that they end at `end`, and returns their start. Zero has none. */
static char *write_digits(char *end, uint64_t value, unsigned base, const char *digits) {
    for (; value >> 32; value /= base) *--end = digits[value % base];
    uint32_t rest = value;
    if (base == 10) /* a constant divisor is cheaper */
        for (; rest; rest /= 10) *--end = '0' + rest % 10;
    for (; rest; rest /= base) *--end = digits[rest % base];
    return end;
}

static void format_integer(struct sink *sink, struct conversion *conversion, uint64_t value,
                           unsigned base, const char *prefix) {
    char buffer[64], *end = buffer + sizeof buffer;
    const char *alphabet = conversion->letter == 'X' ? "0123456789ABCDEF" : "0123456789abcdef";
    char *digits = write_digits(end, value, base, alphabet);
    int count = end - digits;
    int zeros = (conversion->precision < 0 ? 1 : conversion->precision) - count;
    if (zeros <= 0) zeros = base == 8 && conversion->flags & ALTERNATE;
    if (conversion->precision >= 0) conversion->flags &= ~ZERO_PADDED;
    int after = __begin_field(sink, conversion, prefix, (size_t)zeros + count);
    if (zeros) __emit_repeated(sink, '0', zeros);
    __emit(sink, digits, count);
    if (after) __emit_repeated(sink, ' ', after);
}

static void format_signed(struct sink *sink, struct conversion *conversion, va_list *arguments) {
    int64_t value = conversion->length == LENGTH_LONGEST ? va_arg(*arguments, int64_t)
                                                         : va_arg(*arguments, int);
    if (conversion->length == LENGTH_CHAR) value = (signed char)value;
    if (conversion->length == LENGTH_SHORT) value = (short)value;
    uint64_t magnitude = value < 0 ? -(uint64_t)value : (uint64_t)value;
    format_integer(sink, conversion, magnitude, 10, sign_for(conversion, value < 0));
}

static void format_unsigned(struct sink *sink, struct conversion *conversion, va_list *arguments,
                            unsigned base) {
    uint64_t value = conversion->length == LENGTH_LONGEST ? va_arg(*arguments, uint64_t)
                                                          : va_arg(*arguments, unsigned);
    if (conversion->length == LENGTH_CHAR) value = (unsigned char)value;
    if (conversion->length == LENGTH_SHORT) value = (unsigned short)value;
    int marked = value && conversion->flags & ALTERNATE && (base == 16 || base == 2);
    char prefix[3] = {marked ? '0' : 0, conversion->letter};
    format_integer(sink, conversion, value, base, prefix);
}

static void format_text(struct sink *sink, struct conversion *conversion, const char *text,
                        size_t size) {
    conversion->flags &= ~ZERO_PADDED;
    int after = __begin_field(sink, conversion, "", characters_in(sink, text, size));
    __emit(sink, text, size);
    if (after) __emit_repeated(sink, ' ', after);
}

static void format_string(struct sink *sink, struct conversion *conversion, const char *text) {
    size_t limit = conversion->precision < 0 ? SIZE_MAX : (size_t)conversion->precision, size = 0;
    if (!text) text = limit < 6 ? "" : "(null)";
    if (!sink->wide) size = limit == SIZE_MAX ? strlen(text) : strnlen(text, limit);
    else
        while (text[size] && (continues_character(text[size]) || limit--)) size++;
    format_text(sink, conversion, text, size);
}

static void format_wide_string(struct sink *sink, struct conversion *conversion,
                               const wchar_t *text) {
    if (!text) {
        format_string(sink, conversion, 0);
        return;
    }
    size_t limit = conversion->precision < 0 ? SIZE_MAX : (size_t)conversion->precision;
    size_t count = 0, length = 0;
    char bytes[4];
    for (; length < limit && text[count]; count++) {
        size_t size = wcrtomb(bytes, text[count], 0);
        if (size == (size_t)-1) {
            fail(sink, EILSEQ);
            return;
        }
        if (sink->wide) size = 1;
        if (size > limit - length) break;
        length += size;
    }
    conversion->flags &= ~ZERO_PADDED;
    int after = __begin_field(sink, conversion, "", length);
    while (count--) __emit(sink, bytes, wcrtomb(bytes, *text++, 0));
    __emit_repeated(sink, ' ', after);
}

static void format_character(struct sink *sink, struct conversion *conversion, int character) {
    char bytes[4] = {character};
    size_t size = conversion->length == LENGTH_LONG ? wcrtomb(bytes, character, 0) : 1;
    if (size == (size_t)-1) fail(sink, EILSEQ);
    else format_text(sink, conversion, bytes, size);
}

static void format_pointer(struct sink *sink, struct conversion *conversion, const void *pointer) {
    if (pointer) format_integer(sink, conversion, (uintptr_t)pointer, 16, "0x");
    else format_text(sink, conversion, "(nil)", 5);
}

static void format_floating(struct sink *sink, struct conversion *conversion, va_list *arguments) {
    if (conversion->length == LENGTH_LONGEST) {
        /* The ABI passes a long double by its address. */
        __format_float(sink, conversion, va_arg(*arguments, void *), sizeof(long double));
    } else {
        double value = va_arg(*arguments, double);
        __format_float(sink, conversion, &value, sizeof value);
    }
}

/* Returns whether the letter names a conversion. */
static int convert(struct sink *sink, struct conversion *conversion, va_list *arguments) {
    switch (conversion->letter) {
    case 'd':
    case 'i': format_signed(sink, conversion, arguments); break;
    case 'u': format_unsigned(sink, conversion, arguments, 10); break;
    case 'o': format_unsigned(sink, conversion, arguments, 8); break;
    case 'x':
    case 'X': format_unsigned(sink, conversion, arguments, 16); break;
    case 'b':
    case 'B': format_unsigned(sink, conversion, arguments, 2); break;
    case 'a':
    case 'e':
    case 'f':
    case 'g':
    case 'A':
    case 'E':
    case 'F':
    case 'G': format_floating(sink, conversion, arguments); break;
    case 'c': format_character(sink, conversion, va_arg(*arguments, int)); break;
    case 'p': format_pointer(sink, conversion, va_arg(*arguments, void *)); break;
    case 'n': store_integer(va_arg(*arguments, void *), conversion->length, sink->total); break;
    case 'm': format_string(sink, conversion, strerror(errno)); break;
    case '%': __emit(sink, "%", 1); break;
    case 's':
        if (conversion->length == LENGTH_LONG)
            format_wide_string(sink, conversion, va_arg(*arguments, wchar_t *));
        else format_string(sink, conversion, va_arg(*arguments, char *));
        break;
    default: return 0;
    }
    return 1;
}

static int flag_for(char character) {
    switch (character) {
    case '-': return LEFT_ALIGNED;
    case '+': return PLUS_SIGN;
    case ' ': return SPACE_SIGN;
    case '#': return ALTERNATE;
    case '0': return ZERO_PADDED;
    case '\'': return 0; /* the C locale does not group digits */
    }
    return -1;
}

/* Whether a conversion in `format` says that the argument at `position` takes two words. A long
   double takes one, since it is passed by its address. */
static int takes_two_words(const char *format, int position) {
    while ((format = strchr(format, '%'))) {
        format++;
        int is_wanted = read_position(&format) == position;
        format += strspn(format, "-+ #'0123456789.*$");
        int is_longest = read_length(&format) == LENGTH_LONGEST;
        if (!*format) break;
        if (is_wanted && strchr("aefgAEFG", *format)) return !is_longest;
        if (is_wanted) return is_longest && strchr("diouxXbB", *format);
        format++;
    }
    return 0;
}

/* Makes the argument at `position`, which counts from 1, the next. */
static __attribute__((__noinline__)) void go_to_argument(struct arguments *arguments,
                                                         int position) {
    va_end(arguments->next);
    va_copy(arguments->next, arguments->first);
    for (int skipped = 1; skipped < position; skipped++) {
        if (takes_two_words(arguments->format, skipped)) (void)va_arg(arguments->next, int64_t);
        else (void)va_arg(arguments->next, int);
    }
}

/* Reads a width or precision: digits, or a star that stands for an argument. */
static int read_amount(struct sink *sink, const char **format, struct arguments *arguments) {
    if (**format == '*') {
        ++*format;
        int position = read_position(format);
        if (position) go_to_argument(arguments, position);
        return va_arg(arguments->next, int);
    }
    int amount = 0;
    for (unsigned digit; (digit = **format - '0') < 10; ++*format) {
        if (amount * 10LL + digit > INT_MAX) fail(sink, EOVERFLOW);
        else amount = amount * 10 + digit;
    }
    return amount;
}

/* Reads what follows a percent sign, and returns the address of the letter. */
static const char *read_conversion(struct sink *sink, struct conversion *conversion,
                                   const char *format, struct arguments *arguments) {
    conversion->flags = conversion->width = 0;
    conversion->precision = -1;
    if (*format < 'A') { /* most conversions are letters alone */
        int position = read_position(&format);
        for (int flag; (flag = flag_for(*format)) >= 0; format++) conversion->flags |= flag;
        conversion->width = read_amount(sink, &format, arguments);
        if (conversion->width < 0) {
            conversion->flags |= LEFT_ALIGNED;
            conversion->width = -(unsigned)conversion->width & INT_MAX;
        }
        if (*format == '.') {
            format++;
            conversion->precision = read_amount(sink, &format, arguments);
        }
        if (position) go_to_argument(arguments, position);
    }
    conversion->length = read_length(&format);
    conversion->letter = *format;
    return format;
}

int __format(struct sink *sink, const char *format, va_list list) {
    struct arguments arguments = {.format = format};
    va_copy(arguments.first, list);
    va_copy(arguments.next, list);
    while (*format && !sink->failed) {
        const char *start = format;
        if (*format == '%') {
            struct conversion conversion;
            format = read_conversion(sink, &conversion, format + 1, &arguments) + 1;
            if (!sink->failed && !convert(sink, &conversion, &arguments.next)) {
                if (conversion.letter) __emit(sink, start, format - start);
                else fail(sink, EINVAL);
            }
        } else {
            while (*format && *format != '%') format++;
            __emit(sink, start, format - start);
        }
        if (sink->total > INT_MAX) fail(sink, EOVERFLOW);
    }
    va_end(arguments.next);
    va_end(arguments.first);
    if (sink->drain && !sink->drain(sink)) return -1;
    return sink->failed ? -1 : (int)sink->total;
}
