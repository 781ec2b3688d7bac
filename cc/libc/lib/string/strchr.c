/* Finding a character in a string. */
#include "word.h"
#include <string.h>

char *strchr(const char *text, int value) {
    for (; MISALIGNMENT(text, word); text++) {
        if (*text == (char)value) return (char *)text;
        if (!*text) return 0;
    }
    for (word pattern = REPEATED(value);; text += sizeof(word)) {
        word bytes = *(const word *)text;
        if (HAS_ZERO_BYTE(bytes) | HAS_ZERO_BYTE(bytes ^ pattern)) break;
    }
    for (; *text != (char)value; text++)
        if (!*text) return 0;
    return (char *)text;
}

char *strrchr(const char *text, int value) {
    const char *last = 0;
    do {
        if (*text == (char)value) last = text;
    } while (*text++);
    return (char *)last;
}
