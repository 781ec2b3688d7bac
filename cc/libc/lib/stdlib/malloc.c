/* The allocator. heap.h describes the layout. */
#include "../system/syscall.h"
#include "heap.h"
#include <errno.h>
#include <malloc.h>
#include <signal.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

/* Chunks below this size have a quick list and a bin for each size. Above it there are four bins
   for each power of two. */
#define SMALL 512
#define BINS 160
#define GROWTH (256 * 1024)
/* A chunk of this size gets a mapping of its own, which goes when it is freed. Otherwise a small
   chunk could settle in its place, and the address space has no room for many such. */
#define HUGE (256 * 1024 * 1024)
/* The size, too small for any other, of the chunk that ends such a mapping and points to its start. */
#define MAPPING_END ALIGNMENT

static struct chunk *quick_lists[SMALL / ALIGNMENT];
static struct chunk *bins[BINS];
static uint32_t occupied_bins[BINS / 32];
static struct chunk *top;
static size_t top_size; /* excludes a last word, kept for the header that closes a region */

static inline size_t chunk_size_for(size_t request) {
    size_t size = (request + HEADER_SIZE + ALIGNMENT - 1) & -ALIGNMENT;
    return size < SMALLEST_CHUNK ? SMALLEST_CHUNK : size;
}

static unsigned bin_for(size_t size) {
    if (size < SMALL) return size / ALIGNMENT;
    unsigned bin = SMALL / ALIGNMENT;
    for (size /= SMALL / 4; size >= 8; size /= 2) bin += 4;
    return bin + size - 4;
}

static void add_to_bin(struct chunk *chunk, size_t size) {
    unsigned bin = bin_for(size);
    chunk->header = size;
    CHUNK_AT(chunk, size - HEADER_SIZE)->header = size;
    CHUNK_AT(chunk, size)->header |= PREVIOUS_IS_FREE;
    chunk->previous = 0;
    chunk->next = bins[bin];
    if (chunk->next) chunk->next->previous = chunk;
    bins[bin] = chunk;
    occupied_bins[bin / 32] |= 1U << bin % 32;
}

static void remove_from_bin(struct chunk *chunk) {
    if (chunk->next) chunk->next->previous = chunk->previous;
    if (chunk->previous) {
        chunk->previous->next = chunk->next;
        return;
    }
    unsigned bin = bin_for(chunk->header);
    if (!(bins[bin] = chunk->next)) occupied_bins[bin / 32] &= ~(1U << bin % 32);
}

/* Frees a chunk for good, merging it with its free neighbours. */
static void release(struct chunk *chunk) {
    size_t size = SIZE_OF(chunk);
    struct chunk *after = CHUNK_AT(chunk, size);
    chunk->header &= ~IN_USE; /* so that a second free is noticed even after a merge */
    if (chunk->header & PREVIOUS_IS_FREE) {
        size_t before = ((size_t *)chunk)[-1];
        chunk = CHUNK_AT(chunk, -(ptrdiff_t)before);
        remove_from_bin(chunk);
        size += before;
    }
    if (after == top) {
        top = chunk;
        top_size += size;
        return;
    }
    if (!(after->header & IN_USE)) {
        remove_from_bin(after);
        size += after->header;
    }
    after = CHUNK_AT(chunk, size);
    if (size >= HUGE && SIZE_OF(after) == MAPPING_END && after->next == chunk)
        __syscall(SYS_munmap, (char *)MEMORY_OF(chunk) - ALIGNMENT, size + 2 * ALIGNMENT);
    else
        add_to_bin(chunk, size);
}

/* Gives back what a chunk in use has beyond `size`. */
static void shrink(struct chunk *chunk, size_t size) {
    size_t excess = SIZE_OF(chunk) - size;
    if (excess < SMALLEST_CHUNK) return;
    chunk->header -= excess;
    CHUNK_AT(chunk, size)->header = excess | IN_USE;
    release(CHUNK_AT(chunk, size));
}

/* A free chunk of at least `size` bytes, from the smallest bin that has one. */
static struct chunk *find_free(size_t size) {
    unsigned bin = bin_for(size);
    int tries = 16; /* a bin may hold any number of chunks that are slightly too small */
    for (struct chunk *chunk = bins[bin]; chunk && tries--; chunk = chunk->next)
        if (chunk->header >= size) return chunk;
    for (bin++; bin < BINS; bin = (bin | 31) + 1) {
        uint32_t larger = occupied_bins[bin / 32] >> bin % 32;
        if (larger) return bins[bin + __builtin_ctz(larger)];
    }
    return 0;
}

static int empty_quick_lists(void) {
    int any = 0;
    for (unsigned list = 0; list < SMALL / ALIGNMENT; list++) {
        for (struct chunk *chunk; (chunk = quick_lists[list]); any = 1) {
            quick_lists[list] = chunk->next;
            release(chunk);
        }
    }
    return any;
}

/* Asks the kernel for memory, so that the top has at least `size` bytes. */
static int grow(size_t size) {
    size = (size + 2 * ALIGNMENT + GROWTH - 1) & -GROWTH;
    uintptr_t start = (__syscall(SYS_brk, 0) + ALIGNMENT - 1) & -ALIGNMENT;
    if (start + size < start || (uintptr_t)__syscall(SYS_brk, start + size) != start + size) {
        start =
            __syscall(SYS_mmap2, 0, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
        if (start == (uintptr_t)MAP_FAILED) return 0;
    }
    if (start == (uintptr_t)top + top_size + HEADER_SIZE) {
        top_size += size;
        return 1;
    }
    if (top) {
        /* The new memory lies elsewhere. Close the old region with a chunk that is always
           in use. */
        size_t rest = top_size >= SMALLEST_CHUNK ? top_size : 0;
        CHUNK_AT(top, rest)->header = IN_USE;
        if (rest) add_to_bin(top, rest);
    }
    top = (struct chunk *)(start + ALIGNMENT - HEADER_SIZE);
    top_size = size - ALIGNMENT;
    return 1;
}

/* A chunk in use that has a mapping to itself, or null. */
static struct chunk *map_chunk(size_t size) {
    uintptr_t start = __syscall(SYS_mmap2, 0, size + 2 * ALIGNMENT, PROT_READ | PROT_WRITE,
                                MAP_PRIVATE | MAP_ANON, -1, 0);
    if (start == (uintptr_t)MAP_FAILED) return 0;
    struct chunk *chunk = (struct chunk *)(start + ALIGNMENT - HEADER_SIZE);
    chunk->header = size | IN_USE;
    CHUNK_AT(chunk, size)->header = MAPPING_END | IN_USE;
    CHUNK_AT(chunk, size)->next = chunk;
    return chunk;
}

static void *out_of_memory(void) {
    errno = ENOMEM;
    return 0;
}

static __attribute__((__noinline__)) void *allocate(size_t request) {
    if (request > LARGEST_REQUEST) return out_of_memory();
    size_t size = chunk_size_for(request);
    struct chunk *chunk = find_free(size);
    if (!chunk && size > top_size && empty_quick_lists()) chunk = find_free(size);
    if (chunk) {
        remove_from_bin(chunk);
        CHUNK_AT(chunk, chunk->header)->header &= ~PREVIOUS_IS_FREE;
        chunk->header |= IN_USE;
        shrink(chunk, size);
        return MEMORY_OF(chunk);
    }
    if (size > top_size && size >= HUGE && (chunk = map_chunk(size))) return MEMORY_OF(chunk);
    if (size > top_size && !grow(size)) return out_of_memory();
    chunk = top;
    chunk->header = size | IN_USE;
    top = CHUNK_AT(top, size);
    top_size -= size;
    return MEMORY_OF(chunk);
}

void *malloc(size_t request) {
    if (request <= SMALL - ALIGNMENT - HEADER_SIZE) {
        struct chunk **list = &quick_lists[chunk_size_for(request) / ALIGNMENT], *chunk = *list;
        if (chunk) {
            *list = chunk->next;
            chunk->header &= ~IN_QUICK_LIST;
            return MEMORY_OF(chunk);
        }
    }
    return allocate(request);
}

static __attribute__((__noinline__)) void reject_pointer(void) {
    static const char message[] =
        "free or realloc: the pointer is already free, or not from malloc\n";
    __syscall(SYS_write, 2, message, sizeof message - 1);
    abort();
}

static inline int is_allocated(const void *memory) {
    return !((uintptr_t)memory % ALIGNMENT) &&
           (CHUNK_OF(memory)->header & (IN_USE | IN_QUICK_LIST)) == IN_USE;
}

void free(void *memory) {
    if (!memory) return;
    struct chunk *chunk = CHUNK_OF(memory);
    if (!is_allocated(memory)) {
        reject_pointer();
    } else if (chunk->header >= SMALL) {
        release(chunk);
    } else {
        struct chunk **list = &quick_lists[chunk->header / ALIGNMENT];
        chunk->header |= IN_QUICK_LIST;
        chunk->next = *list;
        *list = chunk;
    }
}

/* Lengthens a chunk to at least `size` bytes, if what follows it is free. */
static int extend(struct chunk *chunk, size_t size) {
    size_t missing = size - SIZE_OF(chunk);
    struct chunk *after = CHUNK_AT(chunk, SIZE_OF(chunk));
    if (after == top) {
        if (missing > top_size && (size < GROWTH || !grow(missing) || after != top)) return 0;
        chunk->header += missing;
        top = CHUNK_AT(top, missing);
        top_size -= missing;
        return 1;
    }
    if (after->header & IN_USE || after->header < missing) return 0;
    remove_from_bin(after);
    chunk->header += after->header;
    CHUNK_AT(after, after->header)->header &= ~PREVIOUS_IS_FREE;
    return 1;
}

void *realloc(void *memory, size_t request) {
    if (!memory) return malloc(request);
    if (!is_allocated(memory)) reject_pointer();
    if (!request) {
        free(memory);
        return 0;
    }
    if (request > LARGEST_REQUEST) return out_of_memory();
    struct chunk *chunk = CHUNK_OF(memory);
    size_t size = chunk_size_for(request);
    if (size <= SIZE_OF(chunk) || extend(chunk, size)) {
        shrink(chunk, size);
        return memory;
    }
    void *moved = malloc(request);
    if (!moved) return 0;
    memcpy(moved, memory, SIZE_OF(chunk) - HEADER_SIZE);
    free(memory);
    return moved;
}

void *memalign(size_t alignment, size_t request) {
    if (!alignment || alignment & (alignment - 1)) {
        errno = EINVAL;
        return 0;
    }
    if (alignment <= ALIGNMENT) return malloc(request);
    if (alignment > LARGEST_REQUEST || request > LARGEST_REQUEST) return out_of_memory();
    char *memory = allocate(request + alignment + 2 * SMALLEST_CHUNK);
    if (!memory) return 0;
    size_t skipped = SMALLEST_CHUNK + (-((uintptr_t)memory + SMALLEST_CHUNK) & (alignment - 1));
    struct chunk *front = CHUNK_OF(memory), *chunk = CHUNK_AT(front, skipped);
    chunk->header = (SIZE_OF(front) - skipped) | IN_USE;
    front->header -= SIZE_OF(chunk);
    release(front);
    shrink(chunk, chunk_size_for(request));
    return MEMORY_OF(chunk);
}

size_t malloc_usable_size(void *memory) {
    return memory ? SIZE_OF(CHUNK_OF(memory)) - HEADER_SIZE : 0;
}
