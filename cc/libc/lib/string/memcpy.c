/* Copying memory, in the widest units that the alignment of both sides allows. */
#include "word.h"
#include <string.h>

/* Copies whole words to an aligned place from one that is not, splicing neighbouring words. */
static inline void copy_spliced(word *to, const byte *from, const word *end) {
    unsigned left = MISALIGNMENT(from, word) * 8, right = 32 - left;
    const word *source = (const word *)(from - MISALIGNMENT(from, word));
    word first = source[0];
    for (const word *last = end - 3; to < last; to += 4, source += 4) {
        word second = source[1], third = source[2], fourth = source[3];
        to[0] = first << left | second >> right;
        first = source[4];
        to[1] = second << left | third >> right;
        to[2] = third << left | fourth >> right;
        to[3] = fourth << left | first >> right;
    }
    while (to != end) {
        word second = *++source;
        *to++ = first << left | second >> right;
        first = second;
    }
}

static inline void copy_aligned(word *to, const word *from, const word *end) {
    if (end - to > 8 && ALIGNED_ALIKE(to, from, double_word)) {
        if (MISALIGNMENT(to, double_word)) *to++ = *from++;
        for (const word *last = end - 7; to < last; to += 8, from += 8) {
            ((double_word *)to)[0] = ((const double_word *)from)[0];
            ((double_word *)to)[1] = ((const double_word *)from)[1];
            ((double_word *)to)[2] = ((const double_word *)from)[2];
            ((double_word *)to)[3] = ((const double_word *)from)[3];
        }
    }
    for (const word *last = end - 3; to < last; to += 4, from += 4) {
        to[0] = from[0];
        to[1] = from[1];
        to[2] = from[2];
        to[3] = from[3];
    }
    while (to != end) *to++ = *from++;
}

/* Apart from its caller, so that short copies need no register window. */
static __attribute__((__noinline__)) void *copy_long(void *destination, const byte *from,
                                                     size_t size) {
    byte *to = destination, *end = to + size;
    while (MISALIGNMENT(to, word)) *to++ = *from++;
    byte *tail = end - MISALIGNMENT(end, word);
    if (MISALIGNMENT(from, word)) copy_spliced((word *)to, from, (word *)tail);
    else copy_aligned((word *)to, (const word *)from, (word *)tail);
    for (from += tail - to; tail != end;) *tail++ = *from++;
    return destination;
}

#define SHORT 12

void *memcpy(void *destination, const void *source, size_t size) {
    if (size >= SHORT) return copy_long(destination, source, size);
    while (size--) ((byte *)destination)[size] = ((const byte *)source)[size];
    return destination;
}

void *memmove(void *destination, const void *source, size_t size) {
    byte *to = destination;
    const byte *from = source;
    /* copy_long works upwards, which is safe unless the destination starts inside the source. */
    if ((uintptr_t)to - (uintptr_t)from >= size) {
        if (size >= SHORT) return copy_long(to, from, size);
        for (size_t index = 0; index != size; index++) to[index] = from[index];
        return destination;
    }
    if (size >= SHORT && ALIGNED_ALIKE(to, from, word)) {
        for (; MISALIGNMENT(to + size, word); size--) to[size - 1] = from[size - 1];
        while (size >= sizeof(word)) {
            size -= sizeof(word);
            *(word *)(to + size) = *(const word *)(from + size);
        }
    }
    while (size--) to[size] = from[size];
    return destination;
}
