/* Unsorted arrays, and doubly linked queues. */
#include <search.h>
#include <string.h>

struct element {
    struct element *next, *previous;
};

void *lfind(const void *key, const void *array, size_t *count, size_t size,
            int (*compare)(const void *, const void *)) {
    for (size_t index = 0; index < *count; index++)
        if (!compare(key, (const char *)array + index * size)) return (char *)array + index * size;
    return 0;
}

void *lsearch(const void *key, void *array, size_t *count, size_t size,
              int (*compare)(const void *, const void *)) {
    void *found = lfind(key, array, count, size, compare);
    return found ? found : memcpy((char *)array + (*count)++ * size, key, size);
}

void insque(void *inserted, void *after) {
    struct element *element = inserted, *previous = after, *next = previous ? previous->next : 0;
    *element = (struct element){next, previous};
    if (previous) previous->next = element;
    if (next) next->previous = element;
}

void remque(void *removed) {
    struct element *element = removed;
    if (element->next) element->next->previous = element->previous;
    if (element->previous) element->previous->next = element->next;
}
