/* Copying and joining strings. */
#include "word.h"
#include <string.h>

char *strcpy(char *to, const char *from) {
    size_t index = 0;
    if (!MISALIGNMENT((uintptr_t)to | (uintptr_t)from, word))
        for (word bytes; bytes = *(const word *)(from + index), !HAS_ZERO_BYTE(bytes); index += 4)
            *(word *)(to + index) = bytes;
    while ((to[index] = from[index])) index++;
    return to;
}

char *strncpy(char *to, const char *from, size_t size) {
    size_t index = 0;
    for (; index != size && from[index]; index++) to[index] = from[index];
    memset(to + index, 0, size - index);
    return to;
}

char *strcat(char *to, const char *from) {
    strcpy(to + strlen(to), from);
    return to;
}

char *strncat(char *to, const char *from, size_t limit) {
    char *end = to + strlen(to);
    while (limit-- && *from) *end++ = *from++;
    *end = 0;
    return to;
}

size_t strxfrm(char *to, const char *from, size_t size) {
    size_t length = strlen(from);
    if (length < size) strcpy(to, from);
    return length;
}
