/* The process's users, session and priority, and the calls that administer a system. */
#include "syscall.h"
#include <fcntl.h>
#include <grp.h>
#include <limits.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

int setuid(uid_t user) { return __syscall(SYS_setuid32, user); }
int setgid(gid_t group) { return __syscall(SYS_setgid32, group); }
int getgroups(int count, gid_t groups[]) { return __syscall(SYS_getgroups32, count, groups); }
pid_t getpgrp(void) { return __syscall(SYS_getpgrp); }
int setpgid(pid_t process, pid_t group) { return __syscall(SYS_setpgid, process, group); }
pid_t setsid(void) { return __syscall(SYS_setsid); }
int chroot(const char *path) { return __syscall(SYS_chroot, path); }
int sethostname(const char *name, size_t size) { return __syscall(SYS_sethostname, name, size); }
void sync(void) { __syscall(SYS_sync); }

int setgroups(size_t count, const gid_t *groups) {
    return __syscall(SYS_setgroups32, count, groups);
}

int clock_settime(clockid_t clock, const struct timespec *now) {
    return __syscall(SYS_clock_settime, clock, now);
}

/* The kernel counts down from NZERO, so that no priority looks like an error. */
int getpriority(int kind, id_t which) {
    int result = __syscall(SYS_getpriority, kind, which);
    return result < 0 ? -1 : NZERO - result;
}

int setpriority(int kind, id_t which, int priority) {
    return __syscall(SYS_setpriority, kind, which, priority);
}

int daemon(int keeps_folder, int keeps_streams) {
    pid_t child = fork();
    if (child > 0) _exit(0);
    if (child < 0 || setsid() < 0 || (!keeps_folder && chdir("/") < 0)) return -1;
    if (keeps_streams) return 0;
    int nothing = open("/dev/null", O_RDWR);
    if (nothing < 0) return -1;
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++) dup2(nothing, stream);
    return nothing > STDERR_FILENO ? close(nothing) : 0;
}
