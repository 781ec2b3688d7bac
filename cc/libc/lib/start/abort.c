/* Abnormal termination. */
#include <signal.h>
#include <stdlib.h>

void abort(void) {
    raise(SIGABRT);
    /* The signal was ignored or blocked, or its handler returned. */
    sigset_t none = {{0}};
    signal(SIGABRT, SIG_DFL);
    sigprocmask(SIG_SETMASK, &none, 0);
    raise(SIGABRT);
    _Exit(127);
}
