/* The standard streams, and the changes between reading and writing. */
#include "file.h"
#include "../start/exit.h"
#include "../system/syscall.h"
#include <errno.h>

static unsigned char buffers[3][PUSHBACK + BUFSIZ];

static FILE standard[3] = {
    {.buffer = buffers[0] + PUSHBACK, .descriptor = 0, .flags = CAN_READ,
     .buffering = BUFFERING_UNDECIDED, .next = &standard[1]},
    {.buffer = buffers[1] + PUSHBACK, .descriptor = 1, .flags = CAN_WRITE,
     .buffering = BUFFERING_UNDECIDED, .next = &standard[2]},
    {.buffer = buffers[2] + PUSHBACK, .descriptor = 2, .flags = CAN_WRITE, .buffering = _IONBF},
};

FILE *stdin = &standard[0], *stdout = &standard[1], *stderr = &standard[2];
FILE *__open_streams = standard;

size_t __write_through(FILE *stream, const unsigned char *data, size_t size) {
    size_t done = 0;
    while (done < size) {
        struct backing *backing = stream->backing;
        long written = backing ? backing->write(backing, data + done, size - done)
                               : __syscall(SYS_write, stream->descriptor, data + done, size - done);
        if (written <= 0) {
            stream->flags |= FAILED;
            break;
        }
        done += written;
    }
    return done;
}

int __settle(FILE *stream) {
    if (stream->write_end) {
        size_t size = stream->write_next - stream->buffer;
        stream->write_next = stream->write_end = 0;
        return __write_through(stream, stream->buffer, size) == size ? 0 : EOF;
    }
    /* What was read ahead from a pipe cannot be given back, so it stays in the buffer. */
    int error = errno;
    long unread = stream->read_end - stream->read_next;
    if (!unread || seek_through(stream, -unread, SEEK_CUR) >= 0)
        stream->read_next = stream->read_end = 0;
    errno = error;
    return 0;
}

int fflush(FILE *stream) {
    if (stream) return __settle(stream);
    int result = 0;
    for (stream = __open_streams; stream; stream = stream->next)
        if (stream->write_end) result |= __settle(stream);
    return result;
}

static void settle_all(void) {
    for (FILE *stream = __open_streams; stream; stream = stream->next) __settle(stream);
}

static int begin(FILE *stream, int permission) {
    if (!(stream->flags & permission)) {
        stream->flags |= FAILED;
        errno = EBADF;
        return 0;
    }
    if (stream->buffering == BUFFERING_UNDECIDED) {
        int error = errno;
        stream->buffering = __is_terminal(stream->descriptor) ? _IOLBF : _IOFBF;
        errno = error;
    }
    if (!stream->orientation) stream->orientation = -1;
    __flush_streams = settle_all;
    return __settle(stream) == 0;
}

int __begin_reading(FILE *stream) {
    if (stream->read_end) return 1;
    if (!begin(stream, CAN_READ)) return 0;
    stream->read_next = stream->read_end = stream->buffer;
    return 1;
}

int __begin_writing(FILE *stream) {
    if (stream->write_end) return 1;
    if (!begin(stream, CAN_WRITE)) return 0;
    stream->read_next = stream->read_end = 0;
    stream->write_next = stream->buffer;
    stream->write_end = stream->buffer + (stream->buffering == _IONBF ? 0 : BUFSIZ);
    return 1;
}
