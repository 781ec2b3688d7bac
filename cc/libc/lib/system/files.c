/* POSIX calls on open files. */
#define _GNU_SOURCE
#include "syscall.h"
#include <fcntl.h>
#include <stdarg.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <unistd.h>

int open(const char *path, int flags, ...) {
    va_list arguments;
    va_start(arguments, flags);
    mode_t mode = flags & O_CREAT ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    return __syscall(SYS_open, path, flags, mode);
}

int creat(const char *path, mode_t mode) {
    return __syscall(SYS_open, path, O_WRONLY | O_CREAT | O_TRUNC, mode);
}

int fcntl(int descriptor, int command, ...) {
    va_list arguments;
    va_start(arguments, command);
    long argument = va_arg(arguments, long);
    va_end(arguments);
    return __syscall(SYS_fcntl64, descriptor, command, argument);
}

int ioctl(int descriptor, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    long argument = va_arg(arguments, long);
    va_end(arguments);
    return __syscall(SYS_ioctl, descriptor, request, argument);
}

ssize_t read(int descriptor, void *data, size_t size) {
    return __syscall(SYS_read, descriptor, data, size);
}

ssize_t write(int descriptor, const void *data, size_t size) {
    return __syscall(SYS_write, descriptor, data, size);
}

ssize_t pread(int descriptor, void *data, size_t size, off_t offset) {
    return __syscall(SYS_pread64, descriptor, data, size, offset >> 31, offset);
}

ssize_t pwrite(int descriptor, const void *data, size_t size, off_t offset) {
    return __syscall(SYS_pwrite64, descriptor, data, size, offset >> 31, offset);
}

int ftruncate(int descriptor, off_t size) {
    return __syscall(SYS_ftruncate64, descriptor, size >> 31, size);
}

int fchown(int descriptor, uid_t user, gid_t group) {
    return __syscall(SYS_fchown32, descriptor, user, group);
}

off_t lseek(int descriptor, off_t offset, int origin) { return __seek(descriptor, offset, origin); }
int close(int descriptor) { return __syscall(SYS_close, descriptor); }
int dup(int descriptor) { return __syscall(SYS_dup, descriptor); }
int dup2(int descriptor, int copy) { return __syscall(SYS_dup2, descriptor, copy); }

int dup3(int descriptor, int copy, int flags) {
    return __syscall(SYS_dup3, descriptor, copy, flags);
}

int flock(int descriptor, int operation) { return __syscall(SYS_flock, descriptor, operation); }
int pipe2(int ends[2], int flags) { return __syscall(SYS_pipe2, ends, flags); }
int pipe(int ends[2]) { return __syscall(SYS_pipe2, ends, 0); }
int fsync(int descriptor) { return __syscall(SYS_fsync, descriptor); }
int fdatasync(int descriptor) { return __syscall(SYS_fsync, descriptor); }
int fchmod(int descriptor, mode_t mode) { return __syscall(SYS_fchmod, descriptor, mode); }
int isatty(int descriptor) { return __is_terminal(descriptor); }
