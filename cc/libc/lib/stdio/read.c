/* Unformatted input. */
#include "../system/syscall.h"
#include "file.h"
#include <string.h>

/* Reads from the file itself. Returns 0 at its end or on an error, and marks the stream. */
static size_t read_through(FILE *stream, unsigned char *data, size_t size) {
    if (stream->flags & AT_END) return 0;
    /* A prompt must appear before the program waits for the answer. */
    if (stdout->buffering == _IOLBF && stdout->write_end) __settle(stdout);
    long count = stream->backing ? stream->backing->read(stream->backing, data, size)
                                 : __syscall(SYS_read, stream->descriptor, data, size);
    if (count > 0) return count;
    stream->flags |= count ? FAILED : AT_END;
    return 0;
}

int __peek(FILE *stream) {
    if (stream->read_next == stream->read_end) {
        if (!__begin_reading(stream)) return EOF;
        size_t count =
            read_through(stream, stream->buffer, stream->buffering == _IONBF ? 1 : BUFSIZ);
        stream->read_next = stream->buffer;
        stream->read_end = stream->buffer + count;
        if (!count) return EOF;
    }
    return *stream->read_next;
}

static __attribute__((__noinline__)) int get_slowly(FILE *stream) {
    return __peek(stream) == EOF ? EOF : *stream->read_next++;
}

static inline int get(FILE *stream) {
    if (stream->read_next == stream->read_end) return get_slowly(stream);
    return *stream->read_next++;
}

int fgetc(FILE *stream) { return get(stream); }
int getc(FILE *stream) { return get(stream); }
int getchar(void) { return get(stdin); }

int ungetc(int character, FILE *stream) {
    if (character == EOF || !__begin_reading(stream)) return EOF;
    if (stream->read_next == stream->buffer - PUSHBACK) return EOF;
    stream->flags &= ~AT_END;
    return *--stream->read_next = character;
}

/* Takes up to `limit` of the buffered bytes. */
static size_t take(FILE *stream, void *data, size_t limit) {
    size_t count = stream->read_end - stream->read_next;
    if (count > limit) count = limit;
    memcpy(data, stream->read_next, count);
    stream->read_next += count;
    return count;
}

size_t fread(void *data, size_t size, size_t count, FILE *stream) {
    size_t total = size * count, done = 0;
    if (!total || !__begin_reading(stream)) return 0;
    for (size_t step; done < total; done += step) {
        unsigned char *next = (unsigned char *)data + done;
        int direct = total - done >= BUFSIZ || stream->buffering == _IONBF;
        if (direct && stream->read_next == stream->read_end)
            step = read_through(stream, next, total - done);
        else step = __peek(stream) == EOF ? 0 : take(stream, next, total - done);
        if (!step) return done / size;
    }
    return count;
}

char *fgets(char *line, int size, FILE *stream) {
    if (size <= 0) return 0;
    size_t length = 0;
    for (unsigned char *newline = 0; !newline && length < size - 1U;) {
        if (__peek(stream) == EOF) {
            if (!length || !(stream->flags & AT_END)) return 0;
            break;
        }
        size_t limit = size - 1 - length, buffered = stream->read_end - stream->read_next;
        newline = memchr(stream->read_next, '\n', limit < buffered ? limit : buffered);
        length += take(stream, line + length, newline ? newline - stream->read_next + 1U : limit);
    }
    line[length] = 0;
    return line;
}
