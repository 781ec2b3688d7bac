/* POSIX calls on files by a name that starts at an open folder, and those that build on them. */
#include "syscall.h"
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

static int fail(int error) {
    errno = error;
    return -1;
}

int openat(int folder, const char *path, int flags, ...) {
    va_list arguments;
    va_start(arguments, flags);
    mode_t mode = flags & O_CREAT ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    return __syscall(SYS_openat, folder, path, flags, mode);
}

int mkdirat(int folder, const char *path, mode_t mode) {
    return __syscall(SYS_mkdirat, folder, path, mode);
}

int mknodat(int folder, const char *path, mode_t mode, dev_t device) {
    if (device >> 32) return fail(EINVAL);
    return __syscall(SYS_mknodat, folder, path, mode, (unsigned)device);
}

int mkfifoat(int folder, const char *path, mode_t mode) {
    return mknodat(folder, path, S_IFIFO | mode, 0);
}

int unlinkat(int folder, const char *path, int flags) {
    return __syscall(SYS_unlinkat, folder, path, flags);
}

int renameat(int old_folder, const char *old, int folder, const char *path) {
    return __syscall(SYS_renameat, old_folder, old, folder, path);
}

int linkat(int target_folder, const char *target, int folder, const char *path, int flags) {
    return __syscall(SYS_linkat, target_folder, target, folder, path, flags);
}

int symlinkat(const char *target, int folder, const char *path) {
    return __syscall(SYS_symlinkat, target, folder, path);
}

ssize_t readlinkat(int folder, const char *path, char *target, size_t size) {
    return __syscall(SYS_readlinkat, folder, path, target, size);
}

int fchownat(int folder, const char *path, uid_t user, gid_t group, int flags) {
    return __syscall(SYS_fchownat, folder, path, user, group, flags);
}

/* For the calls whose kernel forms take no flags: 1 if they must not follow the link that is at
   `path`, 0 if they can go on, or -1. */
static int meets_link(int folder, const char *path, int flags) {
    struct stat status;
    if (flags & ~AT_SYMLINK_NOFOLLOW) return fail(EINVAL);
    if (!flags) return 0;
    return fstatat(folder, path, &status, flags) < 0 ? -1 : S_ISLNK(status.st_mode);
}

int fchmodat(int folder, const char *path, mode_t mode, int flags) {
    int link = meets_link(folder, path, flags);
    if (link) return link < 0 ? -1 : fail(EOPNOTSUPP);
    return __syscall(SYS_fchmodat, folder, path, mode);
}

/* A link itself gives every right. AT_EACCESS is met only where the two users are the same. */
int faccessat(int folder, const char *path, int mode, int flags) {
    if (flags & AT_EACCESS && (getuid() != geteuid() || getgid() != getegid())) return fail(EINVAL);
    int link = meets_link(folder, path, flags & ~AT_EACCESS);
    if (link) return link < 0 ? -1 : 0;
    return __syscall(SYS_faccessat, folder, path, mode);
}

int utimensat(int folder, const char *path, const struct timespec times[2], int flags) {
    return path ? __syscall(SYS_utimensat, folder, path, times, flags) : fail(EINVAL);
}

int futimens(int descriptor, const struct timespec times[2]) {
    return descriptor < 0 ? fail(EBADF) : __syscall(SYS_utimensat, descriptor, 0, times, 0);
}

int mknod(const char *path, mode_t mode, dev_t device) {
    return mknodat(AT_FDCWD, path, mode, device);
}

int mkfifo(const char *path, mode_t mode) { return mkfifoat(AT_FDCWD, path, mode); }
int fchdir(int folder) { return __syscall(SYS_fchdir, folder); }

int lchown(const char *path, uid_t user, gid_t group) {
    return fchownat(AT_FDCWD, path, user, group, AT_SYMLINK_NOFOLLOW);
}

int truncate(const char *path, off_t size) {
    if (size < 0) return fail(EINVAL);
    int descriptor = __syscall(SYS_open, path, O_WRONLY | O_NONBLOCK, 0);
    if (descriptor < 0) return -1;
    int result = __syscall(SYS_ftruncate64, descriptor, 0, size);
    __syscall(SYS_close, descriptor);
    return result;
}
