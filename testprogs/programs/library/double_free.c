/* Freeing a block twice ends the program with SIGABRT. */
#include <stdlib.h>

int main(void) {
    void *volatile block = malloc(10);
    free(block);
    free(block);
}

/* expect
exit: 134
*/
