/* Reading numbers from wide strings, by way of a narrow copy of the part that could be one. */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <wchar.h>

static size_t candidate_length(const wchar_t *text) {
    size_t length = 0;
    while (isspace(text[length])) length++;
    while (isgraph(text[length])) length++;
    return length;
}

static void narrow(char *copy, const wchar_t *text, size_t length) {
    for (copy[length] = 0; length--;) copy[length] = text[length];
}

/* The body of a function of `text` and `end`. `call` reads from `copy` and sets `stop`. */
#define RETURN_PARSED(type, call) \
    char copy[candidate_length(text) + 1], *stop; \
    narrow(copy, text, sizeof copy - 1); \
    type value = call; \
    if (end) *end = (wchar_t *)text + (stop - copy); \
    return value

float wcstof(const wchar_t *text, wchar_t **end) { RETURN_PARSED(float, strtof(copy, &stop)); }
double wcstod(const wchar_t *text, wchar_t **end) { RETURN_PARSED(double, strtod(copy, &stop)); }

long double wcstold(const wchar_t *text, wchar_t **end) {
    RETURN_PARSED(long double, strtold(copy, &stop));
}

long wcstol(const wchar_t *text, wchar_t **end, int base) {
    RETURN_PARSED(long, strtol(copy, &stop, base));
}

unsigned long wcstoul(const wchar_t *text, wchar_t **end, int base) {
    RETURN_PARSED(unsigned long, strtoul(copy, &stop, base));
}

long long wcstoll(const wchar_t *text, wchar_t **end, int base) {
    RETURN_PARSED(long long, strtoll(copy, &stop, base));
}

unsigned long long wcstoull(const wchar_t *text, wchar_t **end, int base) {
    RETURN_PARSED(unsigned long long, strtoull(copy, &stop, base));
}

intmax_t wcstoimax(const wchar_t *text, wchar_t **end, int base) {
    return wcstoll(text, end, base);
}
uintmax_t wcstoumax(const wchar_t *text, wchar_t **end, int base) {
    return wcstoull(text, end, base);
}
