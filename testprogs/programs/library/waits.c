/* Timers that end waits, signals that are kept pending, and a handler on a stack of its own. */
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <sys/time.h>
#include <unistd.h>

static char stack[32768];
static volatile sig_atomic_t caught, was_on_own_stack;

static void note(int number) {
    stack_t now;
    sigaltstack(0, &now);
    was_on_own_stack = now.ss_flags == SS_ONSTACK;
    caught = number;
}

int main(void) {
    printf("%u ", alarm(100));
    printf("%u\n", alarm(0));

    sigset_t both, none, pending;
    sigemptyset(&none), sigemptyset(&both);
    sigaddset(&both, SIGALRM), sigaddset(&both, SIGWINCH);
    sigprocmask(SIG_BLOCK, &both, 0);
    sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, 0);
    struct sigaction action = {.sa_flags = SA_ONSTACK};
    action.sa_handler = note;
    sigaction(SIGALRM, &action, 0);
    setitimer(ITIMER_REAL, &(struct itimerval){.it_value = {0, 5000}}, 0);
    int result = sigsuspend(&none);
    printf("%d %d %d %d\n", result, errno == EINTR, caught, was_on_own_stack);

    /* It is ignored by default, but blocked again since the wait ended. */
    kill(getpid(), SIGWINCH);
    sigpending(&pending);
    signal(SIGWINCH, note);
    sigprocmask(SIG_UNBLOCK, &both, 0);
    printf("%d %d %d\n", sigismember(&pending, SIGWINCH), caught, was_on_own_stack);
}

/* expect
output:
0 100
-1 1 14 1
1 28 0
*/
