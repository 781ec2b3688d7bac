/* Reading directories. */
#include "syscall.h"
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

struct kernel_entry {
    unsigned long long inode;
    long long offset;
    unsigned short size;
    unsigned char type;
    char name[];
};

struct __directory {
    int descriptor;
    long next, end; /* the unread bytes of `entries` */
    long position;  /* how many entries have been read; the kernel's offsets may not fit a long */
    struct dirent current;
    long long entries[512];
};

static DIR *new_directory(int descriptor) {
    DIR *directory = calloc(1, sizeof *directory);
    if (directory) directory->descriptor = descriptor;
    return directory;
}

DIR *fdopendir(int descriptor) {
    struct stat status;
    if (fstat(descriptor, &status) < 0) return 0;
    if (S_ISDIR(status.st_mode)) return new_directory(descriptor);
    errno = ENOTDIR;
    return 0;
}

DIR *opendir(const char *path) {
    int descriptor = __syscall(SYS_open, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC, 0);
    if (descriptor < 0) return 0;
    DIR *directory = new_directory(descriptor);
    if (!directory) __syscall(SYS_close, descriptor);
    return directory;
}

struct dirent *readdir(DIR *directory) {
    if (directory->next >= directory->end) {
        directory->next = 0;
        directory->end = __syscall(SYS_getdents64, directory->descriptor, directory->entries,
                                   sizeof directory->entries);
        if (directory->end <= 0) return 0;
    }
    struct kernel_entry *entry = (void *)((char *)directory->entries + directory->next);
    directory->next += entry->size;
    directory->position++;
    struct dirent *current = &directory->current;
    current->d_ino = entry->inode;
    current->d_off = entry->offset;
    current->d_reclen = sizeof *current;
    current->d_type = entry->type;
    strcpy(current->d_name, entry->name);
    return current;
}

void rewinddir(DIR *directory) {
    __seek(directory->descriptor, 0, SEEK_SET);
    directory->next = directory->end = directory->position = 0;
}

void seekdir(DIR *directory, long position) {
    if (position < directory->position) rewinddir(directory);
    while (directory->position < position && readdir(directory)) continue;
}

long telldir(DIR *directory) { return directory->position; }
int dirfd(DIR *directory) { return directory->descriptor; }

int closedir(DIR *directory) {
    int result = __syscall(SYS_close, directory->descriptor);
    free(directory);
    return result;
}
