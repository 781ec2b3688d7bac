/* Sorting and searching. qsort is a stable merge sort, or a heapsort when memory has run out. */
#include "../string/word.h"
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

typedef int comparison(const void *, const void *);

struct sorting {
    size_t size;
    comparison *compare;
    char *spare;  /* room for half of the elements */
    int in_words; /* whether elements consist of aligned words */
};

static inline void move_element(char *to, const char *from, size_t size, int in_words) {
    if (!in_words) {
        memcpy(to, from, size);
        return;
    }
    do {
        size -= sizeof(word);
        *(word *)(to + size) = *(const word *)(from + size);
    } while (size);
}

static void merge_sort(const struct sorting *sorting, char *base, size_t count) {
    size_t size = sorting->size, half = count / 2;
    char *right = base + half * size, *right_end = base + count * size;
    if (half > 1) merge_sort(sorting, base, half);
    if (count - half > 1) merge_sort(sorting, right, count - half);

    char *left = memcpy(sorting->spare, base, half * size), *left_end = left + half * size;
    for (; right != right_end; base += size) {
        if (sorting->compare(left, right) <= 0) {
            move_element(base, left, size, sorting->in_words);
            if ((left += size) == left_end) return;
        } else {
            move_element(base, right, size, sorting->in_words);
            right += size;
        }
    }
    memcpy(base, left, left_end - left);
}

static void swap(char *a, char *b, size_t size) {
    while (size--) {
        char kept = a[size];
        a[size] = b[size];
        b[size] = kept;
    }
}

static void sift_down(const struct sorting *sorting, char *base, size_t parent, size_t count) {
    size_t size = sorting->size;
    for (size_t child; (child = 2 * parent + 1) < count; parent = child) {
        if (child + 1 < count &&
            sorting->compare(base + child * size, base + (child + 1) * size) < 0)
            child++;
        if (sorting->compare(base + parent * size, base + child * size) >= 0) return;
        swap(base + parent * size, base + child * size, size);
    }
}

static void heap_sort(const struct sorting *sorting, char *base, size_t count) {
    for (size_t parent = count / 2; parent--;) sift_down(sorting, base, parent, count);
    while (--count) {
        swap(base, base + count * sorting->size, sorting->size);
        sift_down(sorting, base, 0, count);
    }
}

void qsort(void *base, size_t count, size_t size, comparison *compare) {
    if (count < 2 || !size) return;
    max_align_t small[32];
    size_t needed = count / 2 * size;
    struct sorting sorting = {
        .size = size,
        .compare = compare,
        .spare = needed <= sizeof small ? (char *)small : malloc(needed),
        .in_words = !MISALIGNMENT((uintptr_t)base | size, word),
    };
    if (sorting.spare) merge_sort(&sorting, base, count);
    else heap_sort(&sorting, base, count);
    if (needed > sizeof small) free(sorting.spare);
}

void *bsearch(const void *key, const void *base, size_t count, size_t size, comparison *compare) {
    for (size_t low = 0, high = count; low < high;) {
        size_t middle = low + (high - low) / 2;
        const char *element = (const char *)base + middle * size;
        int order = compare(key, element);
        if (!order) return (void *)element;
        if (order < 0) high = middle;
        else low = middle + 1;
    }
    return 0;
}
