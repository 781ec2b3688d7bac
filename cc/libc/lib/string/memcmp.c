/* Comparing memory. */
#include "word.h"
#include <string.h>

int memcmp(const void *first, const void *second, size_t size) {
    const byte *a = first, *b = second;
    size_t index = 0;
    if (!MISALIGNMENT((uintptr_t)a | (uintptr_t)b, word)) {
        size_t whole = size & -sizeof(word);
        while (index != whole && *(const word *)(a + index) == *(const word *)(b + index))
            index += sizeof(word);
    }
    for (; index != size; index++)
        if (a[index] != b[index]) return a[index] - b[index];
    return 0;
}
