/* Handlers, ignored signals, and abort. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

static void note(int number) {
    printf("caught %d\n", number);
    fflush(stdout);
}

static void describe(int number, siginfo_t *information, void *context) {
    printf("described %d\n", information->si_signo == number);
}

int main(void) {
    printf("%d\n", signal(SIGINT, note) != SIG_ERR && signal(SIGKILL, note) == SIG_ERR);
    raise(SIGINT);
    printf("%d\n", signal(SIGINT, SIG_IGN) == note);
    raise(SIGINT);

    struct sigaction action = {.sa_flags = SA_SIGINFO};
    action.sa_sigaction = describe;
    sigaction(SIGTERM, &action, 0);
    raise(SIGTERM);

    signal(SIGABRT, note);
    abort();
}

/* expect
exit: 134
output:
1
caught 2
1
described 1
caught 6
*/
