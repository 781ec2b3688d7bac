/* Waiting for signals, and choosing what they interrupt and where their handlers run. */
#include "syscall.h"
#include <signal.h>

int sigpending(sigset_t *set) { return __syscall(SYS_rt_sigpending, set, sizeof *set); }
int sigsuspend(const sigset_t *mask) { return __syscall(SYS_rt_sigsuspend, mask, sizeof *mask); }

int sigaltstack(const stack_t *stack, stack_t *old) {
    return __syscall(SYS_sigaltstack, stack, old);
}

int siginterrupt(int number, int interrupts) {
    struct sigaction action;
    if (sigaction(number, 0, &action) < 0) return -1;
    action.sa_flags = (action.sa_flags & ~SA_RESTART) | (interrupts ? 0 : SA_RESTART);
    return sigaction(number, &action, 0);
}
