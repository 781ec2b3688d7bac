/* The status of files, converted from the kernel's layout. */
#include "syscall.h"
#include <errno.h>
#include <sys/stat.h>

struct kernel_status {
    unsigned long long device, inode;
    unsigned mode, links, user, group;
    unsigned long long special_device, padding;
    long long size;
    unsigned block_size, more_padding[2], blocks;
    struct timespec accessed, modified, changed;
    unsigned unused[2];
};

static int convert(const struct kernel_status *kernel, struct stat *status) {
    if (kernel->size != (off_t)kernel->size) {
        errno = EOVERFLOW;
        return -1;
    }
    *status = (struct stat){
        .st_dev = kernel->device,
        .st_ino = kernel->inode,
        .st_mode = kernel->mode,
        .st_nlink = kernel->links,
        .st_uid = kernel->user,
        .st_gid = kernel->group,
        .st_rdev = kernel->special_device,
        .st_size = kernel->size,
        .st_blksize = kernel->block_size,
        .st_blocks = kernel->blocks,
        .st_atim = kernel->accessed,
        .st_mtim = kernel->modified,
        .st_ctim = kernel->changed,
    };
    return 0;
}

static int query(int call, long file, struct stat *status) {
    struct kernel_status kernel;
    return __syscall(call, file, &kernel) < 0 ? -1 : convert(&kernel, status);
}

int fstatat(int folder, const char *path, struct stat *status, int flags) {
    struct kernel_status kernel;
    if (__syscall(SYS_fstatat64, folder, path, &kernel, flags) < 0) return -1;
    return convert(&kernel, status);
}

int stat(const char *path, struct stat *status) { return query(SYS_stat64, (long)path, status); }
int lstat(const char *path, struct stat *status) { return query(SYS_lstat64, (long)path, status); }
int fstat(int descriptor, struct stat *status) { return query(SYS_fstat64, descriptor, status); }
