/* Greets someone. Its path for a failed allocation has never run. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int verbose = 0;

static char *duplicate(const char *text) {
    char *copy = malloc(strlen(text) + 1);
    return copy ? strcpy(copy, text) : NULL;
}

int main(void) {
    char *name = duplicate("world");
    if (name == NULL) {
        if (verbose)
            puts("out of memory");
        return 1;
    }
    printf("hello, %s\n", name);
    free(name);
    return 0;
}

/* expect
output:
hello, world
*/
