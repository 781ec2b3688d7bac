/* Splitting strings at any of a set of characters. */
#include "word.h"
#include <string.h>

/* How many leading characters of `text` are in the set, or are all outside it. */
static size_t span(const char *text, const char *members, unsigned inside) {
    uint32_t set[8] = {!inside}; /* the terminator always ends a span */
    for (const byte *member = (const byte *)members; *member; member++)
        set[*member >> 5] |= 1U << (*member & 31);
    const byte *next = (const byte *)text;
    while ((set[*next >> 5] >> (*next & 31) & 1) == inside) next++;
    return (const char *)next - text;
}

size_t strspn(const char *text, const char *accepted) { return span(text, accepted, 1); }
size_t strcspn(const char *text, const char *rejected) { return span(text, rejected, 0); }

char *strpbrk(const char *text, const char *wanted) {
    text += span(text, wanted, 0);
    return *text ? (char *)text : 0;
}

char *strsep(char **rest, const char *separators) {
    char *field = *rest;
    if (field && (*rest = strpbrk(field, separators))) *(*rest)++ = 0;
    return field;
}

char *strtok_r(char *text, const char *separators, char **rest) {
    if (!text && !(text = *rest)) return 0;
    text += span(text, separators, 1);
    *rest = *text ? text : 0;
    return strsep(rest, separators);
}

char *strtok(char *text, const char *separators) {
    static char *rest;
    return strtok_r(text, separators, &rest);
}
