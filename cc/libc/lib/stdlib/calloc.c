/* The ways to allocate that build on malloc, realloc and memalign. */
#include <errno.h>
#include <malloc.h>
#include <stdint.h>
#include <string.h>

/* A product that does not fit becomes a size that the allocator refuses. */
static size_t array_size(size_t count, size_t size) {
    uint64_t total = (uint64_t)count * size;
    return total >> 32 ? SIZE_MAX : (size_t)total;
}

void *calloc(size_t count, size_t size) {
    void *memory = malloc(array_size(count, size));
    return memory ? memset(memory, 0, count * size) : 0;
}

void *reallocarray(void *memory, size_t count, size_t size) {
    return realloc(memory, array_size(count, size));
}

void *aligned_alloc(size_t alignment, size_t size) { return memalign(alignment, size); }

int posix_memalign(void **result, size_t alignment, size_t size) {
    if (alignment < sizeof(void *)) return EINVAL;
    void *memory = memalign(alignment, size);
    if (!memory) return errno;
    *result = memory;
    return 0;
}
