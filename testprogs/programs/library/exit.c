/* Constructors, exit handlers and destructors run in order, and buffered output is not lost. */
#include <stdio.h>
#include <stdlib.h>

__attribute__((constructor)) static void construct(void) { puts("constructor"); }
__attribute__((destructor)) static void destroy(void) { puts("destructor"); }
static void late(void) { puts("registered while exiting"); }
static void first(void) { puts("registered first"); }

static void second(void) {
    puts("registered second");
    atexit(late);
}

int main(int argc, char **argv) {
    atexit(first);
    atexit(second);
    setenv("GREETING", "hello", 1);
    setenv("GREETING", "ignored", 0);
    printf("%d %s %s ", argc, argv[1], getenv("GREETING"));
    unsetenv("GREETING");
    printf("%d\n", !getenv("GREETING"));
    exit(3);
}

/* expect
arguments: word
exit: 3
output:
constructor
2 word hello 1
registered second
registered while exiting
registered first
destructor
*/
