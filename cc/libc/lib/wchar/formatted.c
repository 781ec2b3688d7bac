/* The wide forms of printf, scanf and strftime, which run the narrow ones on UTF-8. */
#include "../stdio/format.h"
#include "../stdio/scan.h"
#include "../stdio/variadic.h"
#include <errno.h>
#include <stdlib.h>
#include <time.h>
#include <wchar.h>

/* A copy on the heap, or null. */
static char *to_utf8(const wchar_t *text) {
    size_t size = wcstombs(0, text, 0) + 1;
    char *bytes = size ? malloc(size) : 0;
    if (bytes) wcstombs(bytes, text, size);
    return bytes;
}

int vfwprintf(FILE *stream, const wchar_t *format, va_list arguments) {
    fwide(stream, 1);
    char *narrow = to_utf8(format);
    int count = narrow ? __format_to_stream(stream, narrow, arguments, 1) : -1;
    free(narrow);
    return count;
}

struct wide_text {
    wchar_t *next;
    size_t room; /* includes the terminator's */
    mbstate_t state;
};

static int drain_to_wide_text(struct sink *sink) {
    struct wide_text *text = sink->target;
    const char *end = sink->next;
    sink->next = sink->start;
    for (const char *byte = sink->start; byte < end; byte++) {
        size_t used = text->room > 1 ? mbrtowc(text->next, byte, 1, &text->state) : (size_t)-1;
        if (used == (size_t)-1) return 0;
        if (used <= 1) text->next++, text->room--;
    }
    return 1;
}

int vswprintf(wchar_t *result, size_t size, const wchar_t *format, va_list arguments) {
    if (!size) return -1;
    char buffer[128], *narrow = to_utf8(format);
    struct wide_text text = {result, size};
    struct sink sink = {buffer, buffer, buffer + sizeof buffer, drain_to_wide_text, &text, 0, 0, 1};
    int count = narrow ? __format(&sink, narrow, arguments) : -1;
    *text.next = 0;
    free(narrow);
    return count;
}

int vfwscanf(FILE *stream, const wchar_t *format, va_list arguments) {
    fwide(stream, 1);
    char *narrow = to_utf8(format);
    int count = narrow ? __scan(stream, 0, narrow, arguments, 1) : EOF;
    free(narrow);
    return count;
}

int vswscanf(const wchar_t *text, const wchar_t *format, va_list arguments) {
    char *input = to_utf8(text), *narrow = to_utf8(format);
    int count = input && narrow ? __scan(0, input, narrow, arguments, 1) : EOF;
    free(input);
    free(narrow);
    return count;
}

size_t wcsftime(wchar_t *text, size_t size, const wchar_t *format, const struct tm *time) {
    char *narrow = to_utf8(format), *bytes = calloc(size, MB_CUR_MAX);
    int fits = narrow && bytes && strftime(bytes, size * MB_CUR_MAX, narrow, time);
    size_t length = fits ? mbstowcs(text, bytes, size) : 0;
    free(narrow);
    free(bytes);
    return length < size ? length : 0;
}

int vwprintf(const wchar_t *format, va_list arguments) {
    return vfwprintf(stdout, format, arguments);
}

int vwscanf(const wchar_t *format, va_list arguments) { return vfwscanf(stdin, format, arguments); }

int fwprintf(FILE *stream, const wchar_t *format, ...) {
    RETURN_WITH_ARGUMENTS(format, vfwprintf(stream, format, arguments));
}

int wprintf(const wchar_t *format, ...) {
    RETURN_WITH_ARGUMENTS(format, vfwprintf(stdout, format, arguments));
}

int swprintf(wchar_t *text, size_t size, const wchar_t *format, ...) {
    RETURN_WITH_ARGUMENTS(format, vswprintf(text, size, format, arguments));
}

int fwscanf(FILE *stream, const wchar_t *format, ...) {
    RETURN_WITH_ARGUMENTS(format, vfwscanf(stream, format, arguments));
}

int wscanf(const wchar_t *format, ...) {
    RETURN_WITH_ARGUMENTS(format, vfwscanf(stdin, format, arguments));
}

int swscanf(const wchar_t *text, const wchar_t *format, ...) {
    RETURN_WITH_ARGUMENTS(format, vswscanf(text, format, arguments));
}
