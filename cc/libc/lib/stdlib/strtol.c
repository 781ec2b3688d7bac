/* Reading integers. */
#include "digit.h"
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>

/* Reads an integer for the type whose largest value is `maximum`. */
static uint64_t parse(const char *text, char **end, unsigned base, uint64_t maximum,
                      int is_signed) {
    if (end) *end = (char *)text;
    if (base == 1 || base > 36) {
        errno = EINVAL;
        return 0;
    }
    while (isspace(*text)) text++;
    int negative = *text == '-';
    if (negative || *text == '+') text++;
    if ((!base || base == 16) && *text == '0' && (text[1] | 0x20) == 'x' && isxdigit(text[2])) {
        text += 2;
        base = 16;
    }
    if (!base) base = *text == '0' ? 8 : 10;
    if (digit_value(*text) >= base) return 0;

    uint64_t value = 0;
    int overflowed = 0;
    for (unsigned digit; (digit = digit_value(*text)) < base; text++) {
        if (value >> 58 && value > (UINT64_MAX - digit) / base) overflowed = 1;
        value = value * base + digit;
    }
    if (end) *end = (char *)text;
    if (is_signed && negative) maximum++;
    if (overflowed || value > maximum) {
        errno = ERANGE;
        return maximum; /* in two's complement, also the minimum of a signed type */
    }
    return negative ? -value : value;
}

long strtol(const char *text, char **end, int base) { return parse(text, end, base, LONG_MAX, 1); }

unsigned long strtoul(const char *text, char **end, int base) {
    return parse(text, end, base, ULONG_MAX, 0);
}

long long strtoll(const char *text, char **end, int base) {
    return parse(text, end, base, LLONG_MAX, 1);
}

unsigned long long strtoull(const char *text, char **end, int base) {
    return parse(text, end, base, ULLONG_MAX, 0);
}

intmax_t strtoimax(const char *text, char **end, int base) { return strtoll(text, end, base); }
uintmax_t strtoumax(const char *text, char **end, int base) { return strtoull(text, end, base); }
int atoi(const char *text) { return strtol(text, 0, 10); }
long atol(const char *text) { return strtol(text, 0, 10); }
long long atoll(const char *text) { return strtoll(text, 0, 10); }
