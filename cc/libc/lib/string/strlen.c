/* The length of a string. */
#include "word.h"
#include <string.h>

size_t strlen(const char *text) {
    const char *next = text;
    for (; MISALIGNMENT(next, word); next++)
        if (!*next) return next - text;
    while (!HAS_ZERO_BYTE(*(const word *)next)) next += sizeof(word);
    while (*next) next++;
    return next - text;
}
