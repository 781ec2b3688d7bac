/* Unformatted output. */
#include "file.h"
#include <string.h>

static size_t write_bytes(FILE *stream, const void *data, size_t size) {
    if (!size || !__begin_writing(stream)) return 0;
    if (size > (size_t)(stream->write_end - stream->write_next)) {
        if (__settle(stream) || !__begin_writing(stream)) return 0;
        if (size > (size_t)(stream->write_end - stream->write_next))
            return __write_through(stream, data, size);
    }
    memcpy(stream->write_next, data, size);
    stream->write_next += size;
    if (stream->buffering == _IOLBF && memchr(data, '\n', size) && __settle(stream)) return 0;
    return size;
}

size_t fwrite(const void *data, size_t size, size_t count, FILE *stream) {
    size_t written = write_bytes(stream, data, size * count);
    return !written ? 0 : written == size * count ? count : written / size;
}

static __attribute__((__noinline__)) int put_slowly(int character, FILE *stream) {
    unsigned char byte = character;
    return write_bytes(stream, &byte, 1) ? byte : EOF;
}

static inline int put(int character, FILE *stream) {
    unsigned char byte = character;
    if (stream->write_next == stream->write_end || (byte == '\n' && stream->buffering == _IOLBF))
        return put_slowly(byte, stream);
    *stream->write_next++ = byte;
    return byte;
}

int fputc(int character, FILE *stream) { return put(character, stream); }
int putc(int character, FILE *stream) { return put(character, stream); }
int putchar(int character) { return put(character, stdout); }

int fputs(const char *text, FILE *stream) {
    size_t length = strlen(text);
    return write_bytes(stream, text, length) == length ? 1 : EOF;
}

int puts(const char *text) { return fputs(text, stdout) == EOF ? EOF : put('\n', stdout); }
