/* Interval timers, and waiting for one. */
#include "../system/syscall.h"
#include <sys/time.h>
#include <unistd.h>

int getitimer(int which, struct itimerval *value) { return __syscall(SYS_getitimer, which, value); }

int setitimer(int which, const struct itimerval *value, struct itimerval *old) {
    return __syscall(SYS_setitimer, which, value, old);
}

int pause(void) { return __syscall(SYS_pause); }
