/* Comparing strings. The C locale collates by bytes. */
#include "word.h"
#include <string.h>

int strcmp(const char *first, const char *second) {
    const byte *a = (const byte *)first, *b = (const byte *)second;
    size_t index = 0;
    if (!MISALIGNMENT((uintptr_t)a | (uintptr_t)b, word)) {
        for (;; index += sizeof(word)) {
            word bytes = *(const word *)(a + index);
            if (bytes != *(const word *)(b + index)) break;
            if (HAS_ZERO_BYTE(bytes)) return 0;
        }
    }
    while (a[index] == b[index] && a[index]) index++;
    return a[index] - b[index];
}

int strncmp(const char *first, const char *second, size_t limit) {
    const byte *a = (const byte *)first, *b = (const byte *)second;
    for (size_t index = 0; index != limit; index++)
        if (a[index] != b[index] || !a[index]) return a[index] - b[index];
    return 0;
}

int strcoll(const char *first, const char *second) { return strcmp(first, second); }
