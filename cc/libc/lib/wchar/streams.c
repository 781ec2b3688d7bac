/* Wide characters on streams, which hold them as UTF-8. */
#include "../stdio/file.h"
#include <errno.h>
#include <wchar.h>

int fwide(FILE *stream, int orientation) {
    if (!stream->orientation) stream->orientation = orientation;
    return stream->orientation;
}

static wint_t encoding_error(FILE *stream) {
    errno = EILSEQ;
    stream->flags |= FAILED;
    return WEOF;
}

wint_t fgetwc(FILE *stream) {
    fwide(stream, 1);
    mbstate_t state = {0};
    for (int next; (next = getc(stream)) != EOF;) {
        char byte = next;
        wchar_t character;
        size_t used = mbrtowc(&character, &byte, 1, &state);
        if (used <= 1) return character;
        if (used == (size_t)-1) return encoding_error(stream);
    }
    return mbsinit(&state) ? WEOF : encoding_error(stream);
}

wint_t fputwc(wchar_t character, FILE *stream) {
    fwide(stream, 1);
    char bytes[4];
    size_t size = wcrtomb(bytes, character, 0);
    if (size == (size_t)-1) return encoding_error(stream);
    return fwrite(bytes, size, 1, stream) ? (wint_t)character : WEOF;
}

wint_t ungetwc(wint_t character, FILE *stream) {
    fwide(stream, 1);
    char bytes[4];
    int size = character == WEOF ? -1 : (int)wcrtomb(bytes, character, 0);
    if (size < 0) return WEOF;
    while (size--)
        if (ungetc((unsigned char)bytes[size], stream) == EOF) return WEOF;
    return character;
}

wint_t getwc(FILE *stream) { return fgetwc(stream); }
wint_t getwchar(void) { return fgetwc(stdin); }
wint_t putwc(wchar_t character, FILE *stream) { return fputwc(character, stream); }
wint_t putwchar(wchar_t character) { return fputwc(character, stdout); }

wchar_t *fgetws(wchar_t *line, int size, FILE *stream) {
    if (size <= 0) return 0;
    int length = 0;
    for (wint_t character = 0; character != '\n' && length < size - 1; line[length++] = character) {
        if ((character = fgetwc(stream)) != WEOF) continue;
        if (!length || !feof(stream)) return 0;
        break;
    }
    line[length] = 0;
    return line;
}

int fputws(const wchar_t *text, FILE *stream) {
    while (*text)
        if (fputwc(*text++, stream) == WEOF) return EOF;
    return 1;
}
