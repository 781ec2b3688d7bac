/* POSIX calls on files by name. */
#include "syscall.h"
#include <sys/stat.h>
#include <sys/time.h>
#include <unistd.h>
#include <utime.h>

int access(const char *path, int mode) { return __syscall(SYS_access, path, mode); }
int chmod(const char *path, mode_t mode) { return __syscall(SYS_chmod, path, mode); }
int link(const char *target, const char *path) { return __syscall(SYS_link, target, path); }
int symlink(const char *target, const char *path) { return __syscall(SYS_symlink, target, path); }
int unlink(const char *path) { return __syscall(SYS_unlink, path); }
int mkdir(const char *path, mode_t mode) { return __syscall(SYS_mkdir, path, mode); }
int rmdir(const char *path) { return __syscall(SYS_rmdir, path); }
int chdir(const char *path) { return __syscall(SYS_chdir, path); }
mode_t umask(mode_t mask) { return __syscall(SYS_umask, mask); }

int chown(const char *path, uid_t user, gid_t group) {
    return __syscall(SYS_chown32, path, user, group);
}

ssize_t readlink(const char *path, char *target, size_t size) {
    return __syscall(SYS_readlink, path, target, size);
}

int utimes(const char *path, const struct timeval times[2]) {
    return __syscall(SYS_utimes, path, times);
}

int utime(const char *path, const struct utimbuf *times) {
    if (!times) return __syscall(SYS_utimes, path, 0);
    struct timeval precise[2] = {{times->actime, 0}, {times->modtime, 0}};
    return __syscall(SYS_utimes, path, precise);
}
