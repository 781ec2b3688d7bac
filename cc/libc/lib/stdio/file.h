/* Streams.

   A stream is idle, reading or writing. The window for the direction not in use is empty, so the
   functions that move one character test one pair of pointers and leave the rest to a slow path. */
#pragma once
#include "../system/syscall.h"
#include <stdio.h>

/* The room in front of the buffer for ungetc and ungetwc. */
#define PUSHBACK 8

enum {
    CAN_READ = 1,
    CAN_WRITE = 2,
    APPENDS = 4,
    AT_END = 8,
    FAILED = 16,
    ON_HEAP = 32,
};

/* Until its first use, a stream does not know whether it is on a terminal. */
#define BUFFERING_UNDECIDED (-1)

/* What stands behind a stream that has no descriptor. The results are as the system calls'. */
struct backing {
    long (*read)(struct backing *self, void *data, size_t size);
    long (*write)(struct backing *self, const void *data, size_t size);
    long (*seek)(struct backing *self, long offset, int origin);
    void (*close)(struct backing *self);
};

struct __file {
    unsigned char *read_next, *read_end;   /* null unless reading */
    unsigned char *write_next, *write_end; /* null unless writing */
    unsigned char *buffer;                 /* BUFSIZ bytes, after PUSHBACK more */
    int descriptor;
    int flags;
    int buffering;
    int orientation;
    int child; /* the process behind a stream from popen */
    FILE *next;
    struct backing *backing; /* null for a descriptor */
};

extern FILE *__open_streams;

/* The flags of open for a mode of fopen, or -1. */
int __open_flags(const char *mode);

/* A stream for a descriptor that was opened with `flags`, or null. */
FILE *__new_stream(int descriptor, int flags);

/* Moves the position of what is behind a stream, whatever its buffer holds. */
static inline long seek_through(FILE *stream, long offset, int origin) {
    struct backing *backing = stream->backing;
    return backing ? backing->seek(backing, offset, origin)
                   : __seek(stream->descriptor, offset, origin);
}

/* Prepares a stream for one direction. Returns whether it can be used that way. */
int __begin_reading(FILE *stream);
int __begin_writing(FILE *stream);

/* Makes a stream idle: writes what is buffered, or seeks back over what was read ahead. */
int __settle(FILE *stream);

/* The next byte, left unread, or EOF. */
int __peek(FILE *stream);

/* Writes without buffering. Returns the number of bytes written. */
size_t __write_through(FILE *stream, const unsigned char *data, size_t size);
