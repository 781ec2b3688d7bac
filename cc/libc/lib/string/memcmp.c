/* Comparing memory. */
#include "word.h"
#include <string.h>

int memcmp(const void *first, const void *second, size_t size) {
    const byte *a = first, *b = second;
    if (!MISALIGNMENT((uintptr_t)a | (uintptr_t)b, word)) {
        const word *x = first, *y = second;
        for (; size >= 16; x += 4, y += 4, size -= 16)
            if ((x[0] ^ y[0]) | (x[1] ^ y[1]) | (x[2] ^ y[2]) | (x[3] ^ y[3])) break;
        for (; size >= sizeof(word) && *x == *y; size -= sizeof(word)) x++, y++;
        a = (const byte *)x;
        b = (const byte *)y;
    }
    for (size_t index = 0; index != size; index++)
        if (a[index] != b[index]) return a[index] - b[index];
    return 0;
}
