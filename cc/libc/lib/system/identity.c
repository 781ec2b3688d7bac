/* The system's names, and the process's parent and limits. */
#include "syscall.h"
#include <errno.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/utsname.h>
#include <unistd.h>

int uname(struct utsname *names) { return __syscall(SYS_uname, names); }
pid_t getppid(void) { return __syscall(SYS_getppid); }

int getrlimit(int resource, struct rlimit *limit) {
    return __syscall(SYS_getrlimit, resource, limit);
}

int setrlimit(int resource, const struct rlimit *limit) {
    return __syscall(SYS_setrlimit, resource, limit);
}

int gethostname(char *name, size_t size) {
    struct utsname names;
    if (__syscall(SYS_uname, &names) < 0) return -1;
    if (memccpy(name, names.nodename, 0, size)) return 0;
    errno = ENAMETOOLONG;
    return -1;
}
