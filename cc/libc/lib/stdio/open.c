/* Opening and closing streams. */
#include "../system/syscall.h"
#include "file.h"
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

int __open_flags(const char *mode) {
    if (*mode != 'r' && *mode != 'w' && *mode != 'a') {
        errno = EINVAL;
        return -1;
    }
    int flags = strchr(mode, '+') ? O_RDWR : *mode == 'r' ? O_RDONLY : O_WRONLY;
    if (*mode != 'r') flags |= O_CREAT | (*mode == 'w' ? O_TRUNC : O_APPEND);
    if (strchr(mode, 'x')) flags |= O_EXCL;
    if (strchr(mode, 'e')) flags |= O_CLOEXEC;
    return flags;
}

static void attach(FILE *stream, int descriptor, int flags) {
    int access = flags & O_ACCMODE;
    *stream = (FILE){
        .buffer = stream->buffer,
        .descriptor = descriptor,
        .flags = (stream->flags & ON_HEAP) | (access != O_WRONLY ? CAN_READ : 0) |
                 (access != O_RDONLY ? CAN_WRITE : 0) | (flags & O_APPEND ? APPENDS : 0),
        .buffering = stream == stderr ? _IONBF : BUFFERING_UNDECIDED,
        .next = stream->next,
    };
    if (flags & O_APPEND && access == O_WRONLY) __seek(descriptor, 0, SEEK_END);
}

FILE *__new_stream(int descriptor, int flags) {
    FILE *stream = malloc(sizeof *stream + PUSHBACK + BUFSIZ);
    if (!stream) return 0;
    stream->buffer = (unsigned char *)(stream + 1) + PUSHBACK;
    stream->flags = ON_HEAP;
    stream->next = __open_streams;
    __open_streams = stream;
    attach(stream, descriptor, flags);
    return stream;
}

FILE *fopen(const char *path, const char *mode) {
    int flags = __open_flags(mode);
    int descriptor = flags < 0 ? -1 : __syscall(SYS_open, path, flags, 0666);
    if (descriptor < 0) return 0;
    FILE *stream = __new_stream(descriptor, flags);
    if (!stream) __syscall(SYS_close, descriptor);
    return stream;
}

/* Checks that a descriptor is open, and makes it append if the flags say so. */
static int adopt(int descriptor, int flags) {
    int current = __syscall(SYS_fcntl64, descriptor, F_GETFL);
    if (current < 0 || !(flags & ~current & O_APPEND)) return current >= 0;
    return __syscall(SYS_fcntl64, descriptor, F_SETFL, current | O_APPEND) >= 0;
}

FILE *fdopen(int descriptor, const char *mode) {
    int flags = __open_flags(mode);
    return flags >= 0 && adopt(descriptor, flags) ? __new_stream(descriptor, flags) : 0;
}

/* Opens a file under a given descriptor, which others may know: 1 must remain standard output. */
static int open_as(int descriptor, const char *path, int flags) {
    int opened = __syscall(SYS_open, path, flags, 0666);
    if (opened < 0 || opened == descriptor) return opened >= 0;
    int result = __syscall(SYS_dup2, opened, descriptor);
    __syscall(SYS_close, opened);
    return result >= 0;
}

/* Only a mode that the descriptor already allows can be had without the file's name. */
static int change_mode(int descriptor, int flags) {
    int access = __syscall(SYS_fcntl64, descriptor, F_GETFL) & O_ACCMODE;
    if (access == O_RDWR || access == (flags & O_ACCMODE)) return adopt(descriptor, flags);
    errno = EBADF;
    return 0;
}

FILE *freopen(const char *path, const char *mode, FILE *stream) {
    int flags = __open_flags(mode), descriptor = stream->descriptor;
    __settle(stream);
    if (flags >= 0 && (path ? open_as(descriptor, path, flags) : change_mode(descriptor, flags))) {
        attach(stream, descriptor, flags);
        return stream;
    }
    int error = errno;
    fclose(stream);
    errno = error;
    return 0;
}

int fclose(FILE *stream) {
    int result = __settle(stream);
    if (stream->backing) stream->backing->close(stream->backing);
    else if (__syscall(SYS_close, stream->descriptor) < 0) result = EOF;
    if (!(stream->flags & ON_HEAP)) {
        stream->flags = 0;
        stream->read_next = stream->read_end = 0;
        return result;
    }
    FILE **link = &__open_streams;
    while (*link != stream) link = &(*link)->next;
    *link = stream->next;
    free(stream);
    return result;
}
