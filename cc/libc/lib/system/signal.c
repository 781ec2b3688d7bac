/* Signals. */
#include "syscall.h"
#include <errno.h>
#include <signal.h>

struct kernel_action {
    void (*handler)(int);
    unsigned long flags;
    void (*restorer)(void);
    sigset_t mask;
};

void __return_from_signal(void), __return_from_signal_with_information(void);
void __flush_windows(void);

static unsigned long bit(int number) { return 1UL << (number - 1); }

int sigaction(int number, const struct sigaction *action, struct sigaction *old) {
    struct kernel_action new_action = {0}, old_action = {0};
    if (action) {
        new_action.handler = action->sa_handler;
        new_action.flags = action->sa_flags;
        new_action.mask = action->sa_mask;
    }
    long back = new_action.flags & SA_SIGINFO ? (long)__return_from_signal_with_information
                                              : (long)__return_from_signal;
    if (__syscall(SYS_rt_sigaction, number, action ? &new_action : 0, &old_action, back - 8,
                  sizeof(sigset_t)) < 0)
        return -1;
    if (old) {
        old->sa_handler = old_action.handler;
        old->sa_flags = old_action.flags;
        old->sa_mask = old_action.mask;
    }
    return 0;
}

void (*signal(int number, void (*handler)(int)))(int) {
    struct sigaction action = {.sa_flags = SA_RESTART}, old;
    action.sa_handler = handler;
    return sigaction(number, &action, &old) < 0 ? SIG_ERR : old.sa_handler;
}

int sigprocmask(int how, const sigset_t *set, sigset_t *old) {
    return __syscall(SYS_rt_sigprocmask, how, set, old, sizeof(sigset_t));
}

int kill(pid_t process, int number) {
    __flush_windows();
    return __syscall(SYS_kill, process, number);
}

int raise(int number) {
    __flush_windows();
    return __syscall(SYS_kill, __syscall(SYS_getpid), number);
}

static int is_signal(int number) {
    if (number > 0 && number < NSIG) return 1;
    errno = EINVAL;
    return 0;
}

int sigemptyset(sigset_t *set) {
    set->__bits[0] = set->__bits[1] = 0;
    return 0;
}

int sigfillset(sigset_t *set) {
    set->__bits[0] = set->__bits[1] = -1UL;
    return 0;
}

int sigaddset(sigset_t *set, int number) {
    if (!is_signal(number)) return -1;
    set->__bits[0] |= bit(number);
    return 0;
}

int sigdelset(sigset_t *set, int number) {
    if (!is_signal(number)) return -1;
    set->__bits[0] &= ~bit(number);
    return 0;
}

int sigismember(const sigset_t *set, int number) {
    return is_signal(number) ? (set->__bits[0] & bit(number)) != 0 : -1;
}
