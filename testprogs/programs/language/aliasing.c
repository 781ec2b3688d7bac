/* Accesses of different types that may touch the same bytes all the same. */
#include <assert.h>

struct header { int kind, size; };
struct node { int kind, size; struct node *next; };
struct arena { int used; char bytes[8]; };
union word { float real; int bits[1]; };
typedef short __attribute__((may_alias)) any_short;

#define APART __attribute__((noinline)) static int

APART through_header(struct header *header, struct node *node) {
    node->size = 1;
    header->size = 2;
    return node->size;
}

APART through_bytes(struct arena *arena, struct header *inside, int index) {
    inside->kind = 1;
    arena->bytes[index] = 2;
    return inside->kind;
}

APART through_union(union word *first, union word *second, int index) {
    first->bits[index] = 1;
    second->real = 1;
    return first->bits[index];
}

APART through_attribute(int *whole, any_short *half) {
    *whole = 1;
    *half = 1;
    return *whole;
}

int main(void) {
    struct node node;
    struct arena arena;
    union word word;
    assert(through_header((struct header *)&node, &node) == 2);
    assert(through_bytes(&arena, (struct header *)arena.bytes, 3) == 2);
    assert(through_union(&word, &word, 0) == 0x3f800000);
    assert(through_attribute(&node.kind, (any_short *)&node.kind) == 0x10001);
}
