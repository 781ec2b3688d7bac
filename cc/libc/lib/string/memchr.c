/* Finding a byte in memory. */
#include "word.h"
#include <string.h>

void *memchr(const void *block, int value, size_t size) {
    const byte *next = block;
    if (size >= 16) {
        for (; MISALIGNMENT(next, word); next++, size--)
            if (*next == (byte)value) return (void *)next;
        for (word pattern = REPEATED(value); size >= 4; next += 4, size -= 4)
            if (HAS_ZERO_BYTE(*(const word *)next ^ pattern)) break;
    }
    for (; size; next++, size--)
        if (*next == (byte)value) return (void *)next;
    return 0;
}

size_t strnlen(const char *text, size_t limit) {
    const char *end = memchr(text, 0, limit);
    return end ? (size_t)(end - text) : limit;
}
