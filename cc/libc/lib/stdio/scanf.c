/* Formatted input. One byte of lookahead decides where a field ends, as ISO C prescribes. */
#include "../stdlib/digit.h"
#include "file.h"
#include "length.h"
#include "scan.h"
#include "variadic.h"
#include <ctype.h>
#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

struct scanner {
    FILE *stream;
    const unsigned char *text;
    int wide;
    size_t consumed; /* for %n */
    size_t width;    /* what is left of the field's */
    char *token;     /* the number being collected */
    size_t token_length, token_capacity;
    char short_token[64];
    va_list first_argument;
};

enum outcome { MATCHED, MISMATCHED, NO_INPUT };

static int peek(struct scanner *scanner) {
    if (!scanner->width) return EOF;
    if (scanner->stream) return __peek(scanner->stream);
    return *scanner->text ? *scanner->text : EOF;
}

static int advance(struct scanner *scanner) {
    int byte = scanner->stream ? *scanner->stream->read_next++ : *scanner->text++;
    scanner->consumed += !(scanner->wide && continues_character(byte));
    return byte;
}

static void skip_space(struct scanner *scanner) {
    while (isspace(peek(scanner))) advance(scanner);
}

/* Moves the next byte to the token. Fails only if memory runs out. */
static int collect(struct scanner *scanner) {
    if (scanner->token_length + 1 == scanner->token_capacity) {
        char *larger = malloc(2 * scanner->token_capacity);
        if (!larger) return 0;
        memcpy(larger, scanner->token, scanner->token_length);
        if (scanner->token != scanner->short_token) free(scanner->token);
        scanner->token = larger;
        scanner->token_capacity *= 2;
    }
    scanner->width--;
    scanner->token[scanner->token_length++] = advance(scanner);
    scanner->token[scanner->token_length] = 0;
    return 1;
}

static int accept(struct scanner *scanner, char lower_case) {
    return tolower(peek(scanner)) == lower_case && collect(scanner);
}

static int accept_word(struct scanner *scanner, const char *word) {
    while (*word && accept(scanner, *word)) word++;
    return !*word;
}

static void accept_sign(struct scanner *scanner) {
    if (!accept(scanner, '-')) accept(scanner, '+');
}

static int accept_digits(struct scanner *scanner, unsigned base) {
    int any = 0;
    while (digit_value(peek(scanner)) < base && collect(scanner)) any = 1;
    return any;
}

static enum outcome scan_integer(struct scanner *scanner, char letter, enum length length,
                                 void *place) {
    int base = letter == 'i' ? 0 : letter == 'o' ? 8 : letter == 'd' || letter == 'u' ? 10 : 16;
    if (letter == 'p' && accept(scanner, '(')) {
        if (!accept_word(scanner, "nil)")) return MISMATCHED;
    } else {
        accept_sign(scanner);
        int zero = accept(scanner, '0');
        if (zero && (!base || base == 16) && accept(scanner, 'x')) base = 16, zero = 0;
        if (!base) base = zero ? 8 : 10;
        if (!accept_digits(scanner, base) && !zero) return MISMATCHED;
    }
    if (place && (letter == 'd' || letter == 'i'))
        store_integer(place, length, strtoll(scanner->token, 0, base));
    else if (place) store_integer(place, length, strtoull(scanner->token, 0, base));
    return MATCHED;
}

static int accept_floating(struct scanner *scanner) {
    accept_sign(scanner);
    if (accept(scanner, 'i'))
        return accept_word(scanner, "nf") &&
               (!accept(scanner, 'i') || accept_word(scanner, "nity"));
    if (accept(scanner, 'n')) {
        if (!accept_word(scanner, "an")) return 0;
        if (!accept(scanner, '(')) return 1;
        while (accept_digits(scanner, 36) || accept(scanner, '_')) continue;
        return accept(scanner, ')');
    }
    int any = accept(scanner, '0'), base = 10;
    if (any && accept(scanner, 'x')) base = 16, any = 0;
    any |= accept_digits(scanner, base);
    if (accept(scanner, '.')) any |= accept_digits(scanner, base);
    if (!any || !accept(scanner, base == 16 ? 'p' : 'e')) return any;
    accept_sign(scanner);
    return accept_digits(scanner, 10);
}

static enum outcome scan_floating(struct scanner *scanner, enum length length, void *place) {
    if (!accept_floating(scanner)) return MISMATCHED;
    if (!place) return MATCHED;
    if (length == LENGTH_LONGEST) *(long double *)place = strtold(scanner->token, 0);
    else if (length == LENGTH_LONG) *(double *)place = strtod(scanner->token, 0);
    else *(float *)place = strtof(scanner->token, 0);
    return MATCHED;
}

/* Whether a byte belongs to the set that runs from `set` to the bracket at `end`. */
static int in_set(const unsigned char *set, const unsigned char *end, int byte) {
    int inverted = *set == '^';
    for (set += inverted; set < end; set++) {
        int first = *set, last = set[1] == '-' && set + 2 < end ? *(set += 2) : first;
        if (byte >= first && byte <= last) return !inverted;
    }
    return inverted;
}

/* Where a text goes: nowhere, to the caller's array, or for %m to the heap. */
struct text {
    char *bytes;
    size_t size, capacity;
    int grows;
};

static int append(struct text *text, const void *data, size_t size) {
    if (text->grows && text->size + size > text->capacity) {
        char *larger = realloc(text->bytes, text->capacity = 2 * text->size + 32);
        if (!larger) return 0;
        text->bytes = larger;
    }
    if (text->bytes && size == 1) text->bytes[text->size] = *(const char *)data;
    else if (text->bytes) memcpy(text->bytes + text->size, data, size);
    text->size += size;
    return 1;
}

/* Reads for %c, %s or %[. `specifier` is at the letter, and `end` at the closing bracket. */
static enum outcome scan_text(struct scanner *scanner, const char *specifier, const char *end,
                              int to_wide, struct text *text) {
    mbstate_t state = {0};
    size_t count = 0;
    for (int byte; (byte = peek(scanner)) != EOF;) {
        if (mbsinit(&state) && *specifier == 's' && isspace(byte)) break;
        if (mbsinit(&state) && *specifier == '[' &&
            !in_set((const unsigned char *)specifier + 1, (const unsigned char *)end, byte))
            break;
        char next = advance(scanner);
        wchar_t character;
        size_t step = to_wide || scanner->wide ? mbrtowc(&character, &next, 1, &state) : 1;
        if (step == (size_t)-1) return NO_INPUT;
        if (!to_wide && !append(text, &next, 1)) return NO_INPUT;
        if (step == (size_t)-2) continue;
        if (to_wide && !append(text, &character, sizeof character)) return NO_INPUT;
        scanner->width--;
        count++;
    }
    if (*specifier == 'c') return scanner->width ? MISMATCHED : MATCHED;
    if (!count) return MISMATCHED;
    return append(text, L"", to_wide ? sizeof(wchar_t) : 1) ? MATCHED : NO_INPUT;
}

/* The argument at `position`, which counts from 1. They are all pointers. */
static void *argument_at(struct scanner *scanner, int position) {
    va_list arguments;
    va_copy(arguments, scanner->first_argument);
    void *argument = 0;
    while (position--) argument = va_arg(arguments, void *);
    va_end(arguments);
    return argument;
}

/* Carries out the conversion after a percent sign, and moves `*format` to its last character. */
static enum outcome convert(struct scanner *scanner, const char **format, va_list *arguments,
                            int *assigned) {
    int position = read_position(format), suppressed = **format == '*';
    size_t width = 0;
    for (*format += suppressed; isdigit(**format); ++*format) width = width * 10 + (**format - '0');
    int allocates = **format == 'm';
    *format += allocates;
    enum length length = read_length(format);
    const char *specifier = *format;
    char letter = *specifier;
    if (letter == '[') {
        const char *first = specifier + 1 + (specifier[1] == '^');
        if (!*first || !(*format = strchr(first + 1, ']'))) return MISMATCHED;
    }
    void *place = 0;
    if (!suppressed) place = position ? argument_at(scanner, position) : va_arg(*arguments, void *);
    if (letter == 'n') {
        if (place) store_integer(place, length, scanner->consumed);
        return MATCHED;
    }
    if (letter != 'c' && letter != '[') skip_space(scanner);
    if (peek(scanner) == EOF) return NO_INPUT;

    scanner->width = width ? width : letter == 'c' ? 1 : SIZE_MAX;
    scanner->token_length = 0;
    enum outcome outcome = MISMATCHED;
    switch (letter) {
    case 'd':
    case 'i':
    case 'o':
    case 'u':
    case 'x':
    case 'X':
    case 'p': outcome = scan_integer(scanner, letter, length, place); break;
    case 'a':
    case 'e':
    case 'f':
    case 'g':
    case 'A':
    case 'E':
    case 'F':
    case 'G': outcome = scan_floating(scanner, length, place); break;
    case 'c':
    case 's':
    case '[': {
        struct text text = {.bytes = allocates ? 0 : place, .grows = allocates && place};
        outcome = scan_text(scanner, specifier, *format, length == LENGTH_LONG, &text);
        if (text.grows && outcome == MATCHED) *(char **)place = text.bytes;
        else if (text.grows) free(text.bytes);
    }
    }
    *assigned += place && outcome == MATCHED;
    return outcome;
}

static enum outcome match(struct scanner *scanner, unsigned char expected) {
    int byte = peek(scanner);
    if (byte != expected) return byte == EOF ? NO_INPUT : MISMATCHED;
    advance(scanner);
    return MATCHED;
}

int __scan(FILE *stream, const char *text, const char *format, va_list list, int wide) {
    struct scanner scanner = {stream, (const unsigned char *)text, wide};
    scanner.token = scanner.short_token;
    scanner.token_capacity = sizeof scanner.short_token;
    va_list arguments;
    va_copy(arguments, list);
    va_copy(scanner.first_argument, list);
    int assigned = 0;
    enum outcome outcome = MATCHED;
    for (; *format; format++) {
        scanner.width = SIZE_MAX;
        if (isspace(*format)) {
            skip_space(&scanner);
        } else if (*format != '%') {
            outcome = match(&scanner, *format);
        } else if (*++format == '%') {
            skip_space(&scanner);
            outcome = match(&scanner, '%');
        } else {
            outcome = *format ? convert(&scanner, &format, &arguments, &assigned) : MISMATCHED;
        }
        if (outcome != MATCHED) break;
    }
    va_end(arguments);
    va_end(scanner.first_argument);
    if (scanner.token != scanner.short_token) free(scanner.token);
    return outcome == NO_INPUT && !assigned ? EOF : assigned;
}

int vfscanf(FILE *stream, const char *format, va_list arguments) {
    return __scan(stream, 0, format, arguments, 0);
}

int vsscanf(const char *text, const char *format, va_list arguments) {
    return __scan(0, text, format, arguments, 0);
}

int vscanf(const char *format, va_list arguments) { return vfscanf(stdin, format, arguments); }

int fscanf(FILE *stream, const char *format, ...) {
    RETURN_WITH_ARGUMENTS(format, vfscanf(stream, format, arguments));
}

int sscanf(const char *text, const char *format, ...) {
    RETURN_WITH_ARGUMENTS(format, vsscanf(text, format, arguments));
}

int scanf(const char *format, ...) {
    RETURN_WITH_ARGUMENTS(format, vfscanf(stdin, format, arguments));
}
