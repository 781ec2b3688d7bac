/* Puts signals off while an atomic object is updated. Programs have one thread, so only a signal's
   handler could come between the load and the store. */
#include "syscall.h"
#include <signal.h>
#include <stdatomic.h>

/* A fault cannot be put off, and would kill the program if it were blocked. */
#define BIT(signal) (1UL << ((signal) - 1))
#define FAULTS (BIT(SIGSEGV) | BIT(SIGBUS) | BIT(SIGFPE))

__atomic_mask __atomic_begin(void) {
    static const sigset_t blocked = {{~FAULTS, ~0UL}};
    __atomic_mask before = 0;
    __syscall(SYS_rt_sigprocmask, SIG_BLOCK, &blocked, &before, sizeof before);
    return before;
}

void __atomic_end(__atomic_mask before) {
    __syscall(SYS_rt_sigprocmask, SIG_SETMASK, &before, 0, sizeof before);
}
