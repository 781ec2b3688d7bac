/* Filling memory. */
#include "word.h"
#include <string.h>

void *memset(void *destination, int value, size_t size) {
    byte *to = destination, *end = to + size;
    if (size >= 8) {
        word pattern = REPEATED(value);
        while (MISALIGNMENT(to, word)) *to++ = pattern;
        while (MISALIGNMENT(end, word)) *--end = pattern;
        if (size >= 72) {
            double_word twice = (double_word)pattern << 32 | pattern;
            *(word *)to = pattern;
            to += MISALIGNMENT(to, double_word);
            for (; end - to >= 64; to += 64) {
                double_word *block = (double_word *)to;
                block[0] = block[1] = block[2] = block[3] = twice;
                block[4] = block[5] = block[6] = block[7] = twice;
            }
        }
        for (; to != end; to += sizeof(word)) *(word *)to = pattern;
        return destination;
    }
    while (size--) to[size] = value;
    return destination;
}
