/* BSD's error messages. */
#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

extern const char *__program_name;

/* `cause` may be null, and so may `format`. */
static void report(const char *cause, const char *format, va_list arguments) {
    int error = errno;
    const char *slash = strrchr(__program_name, '/');
    fprintf(stderr, "%s: ", slash ? slash + 1 : __program_name);
    if (format) vfprintf(stderr, format, arguments);
    fprintf(stderr, "%s%s\n", format && cause ? ": " : "", cause ? cause : "");
    errno = error;
}

void vwarn(const char *format, va_list arguments) { report(strerror(errno), format, arguments); }
void vwarnx(const char *format, va_list arguments) { report(0, format, arguments); }

void verr(int status, const char *format, va_list arguments) {
    report(strerror(errno), format, arguments);
    exit(status);
}

void verrx(int status, const char *format, va_list arguments) {
    report(0, format, arguments);
    exit(status);
}

void warn(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vwarn(format, arguments);
    va_end(arguments);
}

void warnx(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vwarnx(format, arguments);
    va_end(arguments);
}

void err(int status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    verr(status, format, arguments);
}

void errx(int status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    verrx(status, format, arguments);
}
