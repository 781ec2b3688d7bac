/* What glibc's signal.h makes of `signal` in strict ISO C: a handler that is used only once. */
#include <signal.h>

void (*__sysv_signal(int number, void (*handler)(int)))(int) {
    struct sigaction action = {.sa_flags = SA_RESETHAND | SA_NODEFER}, old;
    action.sa_handler = handler;
    return sigaction(number, &action, &old) < 0 ? SIG_ERR : old.sa_handler;
}
