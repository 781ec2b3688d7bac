/* The process: its identity, memory and children. */
#define _GNU_SOURCE
#include "syscall.h"
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define PAGE_SIZE 4096

pid_t getpid(void) { return __syscall(SYS_getpid); }
uid_t getuid(void) { return __syscall(SYS_getuid32); }
uid_t geteuid(void) { return __syscall(SYS_geteuid32); }
gid_t getgid(void) { return __syscall(SYS_getgid32); }
gid_t getegid(void) { return __syscall(SYS_getegid32); }
int getrusage(int who, struct rusage *usage) { return __syscall(SYS_getrusage, who, usage); }
unsigned alarm(unsigned seconds) { return __syscall(SYS_alarm, seconds); }
int getpagesize(void) { return PAGE_SIZE; }
void _exit(int status) { _Exit(status); }

long sysconf(int name) {
    switch (name) {
    case _SC_CLK_TCK: return 100;
    case _SC_PAGESIZE: return PAGE_SIZE;
    case _SC_ARG_MAX: return 2 << 20;
    case _SC_OPEN_MAX:
    case _SC_GETGR_R_SIZE_MAX:
    case _SC_GETPW_R_SIZE_MAX: return 1024;
    case _SC_LOGIN_NAME_MAX: return LOGIN_NAME_MAX;
    case _SC_NPROCESSORS_CONF:
    case _SC_NPROCESSORS_ONLN: return 1;
    }
    errno = EINVAL;
    return -1;
}

void *sbrk(intptr_t change) {
    unsigned long old = __syscall(SYS_brk, 0), wanted = old + change;
    if ((unsigned long)__syscall(SYS_brk, wanted) == wanted) return (void *)old;
    errno = ENOMEM;
    return (void *)-1;
}

void *mmap(void *address, size_t size, int protection, int flags, int descriptor, off_t offset) {
    if (offset % PAGE_SIZE) {
        errno = EINVAL;
        return MAP_FAILED;
    }
    long page = offset / PAGE_SIZE;
    return (void *)__syscall(SYS_mmap2, address, size, protection, flags, descriptor, page);
}

void *mremap(void *address, size_t old_size, size_t size, int flags) {
    return (void *)__syscall(SYS_mremap, address, old_size, size, flags, 0);
}

int munmap(void *address, size_t size) { return __syscall(SYS_munmap, address, size); }

int mprotect(void *address, size_t size, int protection) {
    return __syscall(SYS_mprotect, address, size, protection);
}

pid_t fork(void) {
    /* On SPARC the child gets its parent's number, where other machines give it zero. */
    pid_t parent = __syscall(SYS_getpid), result = __syscall(SYS_fork);
    return result < 0 || __syscall(SYS_getpid) == parent ? result : 0;
}

int execve(const char *path, char *const arguments[], char *const environment[]) {
    return __syscall(SYS_execve, path, arguments, environment);
}

int execv(const char *path, char *const arguments[]) { return execve(path, arguments, environ); }

pid_t waitpid(pid_t child, int *status, int options) {
    return __syscall(SYS_wait4, child, status, options, 0);
}

pid_t wait(int *status) { return waitpid(-1, status, 0); }
