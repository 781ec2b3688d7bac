/* A loop of more than ten instructions a round, with something of each kind to ask about. */
#include <stdlib.h>

struct point { int x, y; };
struct { unsigned busy, seldom, also_busy; } counts;
unsigned table[1 << 10], mode;

__attribute__((noinline)) unsigned stir(struct point *p, unsigned *busy, int rounds) {
    unsigned state = 2463534242, dead = 0;
    for (int round = 0; round < rounds; round++) {
        state ^= state << 13, state ^= state >> 17, state ^= state << 5;
        table[state >> 22] += round; /* in the loop */
        *busy += state & 1;
        dead += state >> 8;
    }
    return state + p->x; /* after the loop */
}

__attribute__((noinline)) int descend(int depth) {
    if (depth < 2)
        return depth;
    int first = descend(depth - 1); /* recursion */
    return first ^ descend(depth - 2);
}

int main(int argc, char **argv) {
    struct point *p = calloc(1, sizeof *p);
    counts.seldom = mode = argc; /* before the loop */
    unsigned result = stir(p, &counts.busy, atoi(argv[1]));
    if (argc > 2)
        result += descend(atoi(argv[2]));
    return result == 0;
}
