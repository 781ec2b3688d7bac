/* longjmp leaves more frames than there are register windows, and leaves signal handlers. */
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>

static jmp_buf outer;
static sigjmp_buf from_handler;

static int descend(int depth, int value) {
    if (depth == 0) longjmp(outer, value);
    return depth < 0 ? 0 : descend(depth - 1, value) * 3 + depth;
}

static void leave(int number) { siglongjmp(from_handler, number); }

int main(int argc, char **argv) {
    int unchanged = argc * 41;
    volatile int jumps = 0;
    switch (setjmp(outer)) {
    case 0: jumps++, descend(20, 7); break;
    case 7: jumps++, descend(2, 0); break;
    case 1: printf("%d jumps, %d\n", jumps, unchanged); break;
    }

    signal(SIGUSR1, leave);
    sigsetjmp(from_handler, 1);
    if (++jumps < 6) raise(SIGUSR1);
    printf("%d\n", jumps);
}

/* expect
output:
2 jumps, 41
6
*/
