/* Formatted output to streams. */
#include "format.h"
#include "variadic.h"

static int drain_to_stream(struct sink *sink) {
    size_t size = sink->next - sink->start;
    sink->next = sink->start;
    return fwrite(sink->start, 1, size, sink->target) == size;
}

/* Collects the pieces first, so that an unbuffered stream gets few writes. */
int __format_to_stream(FILE *stream, const char *format, va_list arguments, int wide) {
    char buffer[512];
    struct sink sink = {buffer, buffer, buffer + sizeof buffer, drain_to_stream, stream};
    sink.wide = wide;
    return __format(&sink, format, arguments);
}

int vfprintf(FILE *stream, const char *format, va_list arguments) {
    return __format_to_stream(stream, format, arguments, 0);
}

int vprintf(const char *format, va_list arguments) { return vfprintf(stdout, format, arguments); }

int fprintf(FILE *stream, const char *format, ...) {
    RETURN_WITH_ARGUMENTS(format, __format_to_stream(stream, format, arguments, 0));
}

int printf(const char *format, ...) {
    RETURN_WITH_ARGUMENTS(format, __format_to_stream(stdout, format, arguments, 0));
}
