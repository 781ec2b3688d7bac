/* The heap's layout.

   Memory is a sequence of chunks, each a header word followed by what the program asked for. A free
   chunk is in a bin of chunks of similar size, and repeats its size in its last word, so that the
   chunk after it can merge with it. No two free chunks are neighbours. After the last chunk lies
   the top, the part never handed out.

   Small chunks are not merged when they are freed. They wait in quick lists, marked as in use,
   until the heap would otherwise have to grow. */
#include <stddef.h>

struct chunk {
    size_t header;                 /* the size, a multiple of 8, and the flags below */
    struct chunk *next, *previous; /* only while in a list; the program's bytes start here */
};

enum { IN_USE = 1, PREVIOUS_IS_FREE = 2, IN_QUICK_LIST = 4, FLAGS = 7 };

#define HEADER_SIZE sizeof(size_t)
#define ALIGNMENT 8
#define SMALLEST_CHUNK 16
#define LARGEST_REQUEST 0x7f000000

#define CHUNK_OF(memory) ((struct chunk *)((char *)(memory) - HEADER_SIZE))
#define MEMORY_OF(chunk) ((void *)&(chunk)->next)
#define SIZE_OF(chunk) ((chunk)->header & ~(size_t)FLAGS)
#define CHUNK_AT(base, offset) ((struct chunk *)((char *)(base) + (offset)))
