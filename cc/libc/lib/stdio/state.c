/* The position, buffering and status of a stream. */
#include "../system/syscall.h"
#include "file.h"
#include <errno.h>
#include <string.h>

int fseek(FILE *stream, long offset, int origin) {
    if (stream->write_end && __settle(stream)) return -1;
    if (origin == SEEK_CUR) offset -= stream->read_end - stream->read_next;
    if (seek_through(stream, offset, origin) < 0) return -1;
    stream->read_next = stream->read_end = 0;
    stream->flags &= ~AT_END;
    return 0;
}

long ftell(FILE *stream) {
    int appending = stream->write_end && stream->flags & APPENDS;
    long position = seek_through(stream, 0, appending ? SEEK_END : SEEK_CUR);
    if (position < 0) return -1;
    if (stream->write_end) return position + (stream->write_next - stream->buffer);
    return position - (stream->read_end - stream->read_next);
}

void rewind(FILE *stream) {
    fseek(stream, 0, SEEK_SET);
    clearerr(stream);
}

int fseeko(FILE *stream, off_t offset, int origin) { return fseek(stream, offset, origin); }
off_t ftello(FILE *stream) { return ftell(stream); }
int fgetpos(FILE *stream, fpos_t *place) { return (place->__offset = ftell(stream)) < 0 ? -1 : 0; }
int fsetpos(FILE *stream, const fpos_t *place) { return fseek(stream, place->__offset, SEEK_SET); }

/* A stream keeps its own buffer, which ISO C allows. */
int setvbuf(FILE *stream, char *buffer, int buffering, size_t size) {
    (void)buffer, (void)size;
    if (buffering != _IOFBF && buffering != _IOLBF && buffering != _IONBF) return EOF;
    stream->buffering = buffering;
    return __settle(stream);
}

void setbuf(FILE *stream, char *buffer) {
    setvbuf(stream, buffer, buffer ? _IOFBF : _IONBF, BUFSIZ);
}

void clearerr(FILE *stream) { stream->flags &= ~(AT_END | FAILED); }
int feof(FILE *stream) { return (stream->flags & AT_END) != 0; }
int ferror(FILE *stream) { return (stream->flags & FAILED) != 0; }

int fileno(FILE *stream) {
    if (stream->backing) errno = EBADF;
    return stream->descriptor;
}
