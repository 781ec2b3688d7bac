/* Blocks keep their contents through a random mix of calls, and freed memory is used again. */
#include <assert.h>
#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SLOTS 40

static struct block {
    unsigned char *bytes;
    size_t size;
} blocks[SLOTS];

static void check(int slot, size_t size) {
    unsigned char *bytes = blocks[slot].bytes;
    assert(bytes[0] == slot && !memcmp(bytes, bytes + 1, size - 1));
}

static void replace(int slot) {
    struct block *block = &blocks[slot];
    size_t size = 1 + rand() % (rand() % 4 ? 100 : 3000);
    if (block->bytes) check(slot, block->size);
    if (block->bytes && rand() % 2) {
        block->bytes = realloc(block->bytes, size);
        check(slot, size < block->size ? size : block->size);
    } else {
        free(block->bytes);
        size_t alignment = rand() % 8 ? 8 : 64;
        block->bytes = alignment == 8 ? malloc(size) : aligned_alloc(alignment, size);
        assert((uintptr_t)block->bytes % alignment == 0);
    }
    memset(block->bytes, slot, block->size = size);
}

int main(int argc, char **argv) {
    for (int round = argc > 1 ? atoi(argv[1]) : 300; round; round--) {
        replace(rand() % SLOTS);
        if (round == 150) { /* the heap must go on beyond memory that the program took itself */
            sbrk(100);
            free(memset(malloc(300000), 0, 1));
        }
    }
    char *end = sbrk(0);
    for (int round = 0; round < 50; round++) {
        void *volatile large = malloc(100000 + round);
        free(large);
    }
    assert(sbrk(0) == end);

    int *zeros = calloc(25, sizeof *zeros);
    assert(zeros[0] == 0 && zeros[24] == 0);
    volatile size_t huge = SIZE_MAX - 2;
    assert(!malloc(huge) && errno == ENOMEM && !calloc(huge / 2, 4) && !realloc(zeros, huge));
}
