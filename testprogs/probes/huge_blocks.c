/* A gibibyte can be had again and again, while small blocks come and stay. */
#include <assert.h>
#include <stdlib.h>

#define GIBIBYTE (1u << 30)

int main(void) {
    for (int round = 0; round < 4; round++) {
        volatile char *huge = malloc(GIBIBYTE);
        assert(huge);
        huge[0] = huge[GIBIBYTE - 1] = 1;
        if (round % 2) huge = realloc((void *)huge, GIBIBYTE / 2);
        assert(huge[0] == 1);
        free((void *)huge);
        volatile char *small = malloc(300000);
        small[0] = 1;
    }
}
