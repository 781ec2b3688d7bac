/* Streams on memory. */
#include "file.h"
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

struct memory_file {
    struct backing backing; /* first, so that a pointer to it is one to the whole */
    char *bytes;
    size_t position, length, capacity;
    int appends, must_terminate, owns_bytes;
    /* For open_memstream, which grows: where the program is told of the bytes. */
    char **shown_bytes;
    size_t *shown_length;
};

static long fail(int error) {
    errno = error;
    return -1;
}

static long read_memory(struct backing *backing, void *data, size_t size) {
    struct memory_file *file = (struct memory_file *)backing;
    size_t left = file->position < file->length ? file->length - file->position : 0;
    if (size > left) size = left;
    memcpy(data, file->bytes + file->position, size);
    file->position += size;
    return size;
}

static void show(const struct memory_file *file) {
    if (!file->shown_bytes) return;
    *file->shown_bytes = file->bytes;
    *file->shown_length = file->position < file->length ? file->position : file->length;
}

/* Makes room for `length` bytes and a terminator. What has not been written is zero. */
static int grow(struct memory_file *file, size_t length) {
    if (length < file->capacity) return 1;
    size_t capacity = length + length / 2 + 64;
    char *larger = capacity > length ? realloc(file->bytes, capacity) : 0;
    if (!larger) return 0;
    memset(larger + file->capacity, 0, capacity - file->capacity);
    file->bytes = larger;
    file->capacity = capacity;
    return 1;
}

static long write_memory(struct backing *backing, const void *data, size_t size) {
    struct memory_file *file = (struct memory_file *)backing;
    if (file->appends) file->position = file->length;
    if (file->shown_bytes && !grow(file, file->position + size)) return fail(ENOMEM);
    if (size > file->capacity - file->position) size = file->capacity - file->position;
    if (!size) return fail(ENOSPC);
    memcpy(file->bytes + file->position, data, size);
    file->position += size;
    if (file->position > file->length) {
        file->length = file->position;
        /* A full buffer gives up its last byte for the terminator, unless it is for update. */
        if (file->length < file->capacity) file->bytes[file->length] = 0;
        else if (file->must_terminate) file->bytes[file->length - 1] = 0;
    }
    show(file);
    return size;
}

static long seek_memory(struct backing *backing, long offset, int origin) {
    struct memory_file *file = (struct memory_file *)backing;
    if (origin != SEEK_SET && origin != SEEK_CUR && origin != SEEK_END) return fail(EINVAL);
    long long base = origin == SEEK_SET ? 0 : origin == SEEK_CUR ? file->position : file->length;
    long long position = base + offset, limit = file->shown_bytes ? LONG_MAX : file->capacity;
    if (position < 0 || position > limit) return fail(EINVAL);
    file->position = position;
    show(file);
    return position;
}

static void close_memory(struct backing *backing) {
    struct memory_file *file = (struct memory_file *)backing;
    if (file->shown_bytes) file->bytes[*file->shown_length] = 0;
    if (file->owns_bytes) free(file->bytes);
    free(file);
}

/* Returns null if there is no memory. */
static FILE *open_memory(const struct memory_file *model, int flags) {
    struct memory_file *file = malloc(sizeof *file);
    FILE *stream = file ? __new_stream(-1, flags & ~O_APPEND) : 0;
    if (!stream) {
        free(file);
        return 0;
    }
    *file = *model;
    file->backing = (struct backing){read_memory, write_memory, seek_memory, close_memory};
    stream->backing = &file->backing;
    stream->buffering = _IOFBF;
    if (file->appends) stream->flags |= APPENDS;
    show(file);
    return stream;
}

FILE *fmemopen(void *given, size_t size, const char *mode) {
    int flags = __open_flags(mode);
    char *bytes = flags < 0 || given ? given : calloc(1, size);
    if (flags < 0 || !bytes) return 0;
    struct memory_file file = {
        .bytes = bytes,
        .length = *mode == 'r' ? size : *mode == 'a' ? strnlen(bytes, size) : 0,
        .capacity = size,
        .appends = *mode == 'a',
        .must_terminate = *mode == 'w' && (flags & O_ACCMODE) == O_WRONLY,
        .owns_bytes = !given,
    };
    if (file.appends) file.position = file.length;
    if (*mode == 'w' && (flags & O_ACCMODE) == O_RDWR && size) *bytes = 0;
    FILE *stream = open_memory(&file, flags);
    if (!stream && !given) free(bytes);
    return stream;
}

FILE *open_memstream(char **bytes, size_t *length) {
    struct memory_file file = {.shown_bytes = bytes, .shown_length = length};
    FILE *stream = grow(&file, 0) ? open_memory(&file, O_WRONLY) : 0;
    if (!stream) free(file.bytes);
    return stream;
}
