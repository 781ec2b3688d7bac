/* Stirs a table of 256 KiB, for more than ten instructions a round. */
#include <stdlib.h>

unsigned table[1 << 16];

static unsigned stir(unsigned seed, int rounds) {
    unsigned state = seed * 2654435761u;
    for (int round = 0; round < rounds; round++) {
        state ^= state << 13, state ^= state >> 17, state ^= state << 5;
        table[state >> 16] += round; /* in the loop */
    }
    return state; /* after the loop */
}

int main(int argc, char **argv) {
    return stir(argc, atoi(argv[1])) == 0;
}
