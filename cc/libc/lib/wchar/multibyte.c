/* The conversions between UTF-8 and wide characters that build on mbrtowc and wcrtomb. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <uchar.h>
#include <wchar.h>

#define ILLEGAL ((size_t)-1)
#define INCOMPLETE ((size_t)-2)
#define FROM_STATE ((size_t)-3)

wint_t btowc(int byte) { return (unsigned)byte < 0x80 ? (wint_t)byte : WEOF; }
int wctob(wint_t character) { return character < 0x80 ? (int)character : EOF; }
int wctomb(char *bytes, wchar_t character) { return bytes ? (int)wcrtomb(bytes, character, 0) : 0; }
int mblen(const char *bytes, size_t size) { return mbtowc(0, bytes, size); }

size_t mbrlen(const char *bytes, size_t size, mbstate_t *state) {
    static mbstate_t shared;
    return mbrtowc(0, bytes, size, state ? state : &shared);
}

int mbtowc(wchar_t *character, const char *bytes, size_t size) {
    mbstate_t state = {0};
    size_t used = mbrtowc(character, bytes, size, &state);
    if (used != INCOMPLETE) return used;
    errno = EILSEQ;
    return -1;
}

size_t mbsrtowcs(wchar_t *to, const char **from, size_t size, mbstate_t *state) {
    mbstate_t local = {0};
    if (state && !to) local = *state; /* measuring must leave the state alone */
    if (!state || !to) state = &local;
    size_t count = 0;
    for (const char *next = *from; !to || count < size; count++) {
        size_t used = mbrtowc(to ? to + count : 0, next, MB_CUR_MAX, state);
        if (used == ILLEGAL) return ILLEGAL;
        next += used;
        if (to) *from = used ? next : 0;
        if (!used) break;
    }
    return count;
}

size_t wcsrtombs(char *to, const wchar_t **from, size_t size, mbstate_t *state) {
    size_t length = 0;
    for (const wchar_t *next = *from;; next++) {
        char bytes[MB_CUR_MAX];
        size_t used = wcrtomb(bytes, *next, state);
        if (used == ILLEGAL) return ILLEGAL;
        if (to) {
            if (used > size - length) return length;
            memcpy(to + length, bytes, used);
            *from = *next ? next + 1 : 0;
        }
        if (!*next) return length;
        length += used;
    }
}

size_t mbstowcs(wchar_t *to, const char *from, size_t size) {
    return mbsrtowcs(to, &from, size, 0);
}
size_t wcstombs(char *to, const wchar_t *from, size_t size) {
    return wcsrtombs(to, &from, size, 0);
}

size_t mbrtoc32(char32_t *character, const char *bytes, size_t size, mbstate_t *state) {
    static mbstate_t shared;
    return mbrtowc((wchar_t *)character, bytes, size, state ? state : &shared);
}

size_t c32rtomb(char *bytes, char32_t character, mbstate_t *state) {
    return wcrtomb(bytes, character, state);
}

#define HIGH_SURROGATE 0xd800
#define LOW_SURROGATE 0xdc00
#define SURROGATE_BITS 0x3ff

size_t mbrtoc16(char16_t *unit, const char *bytes, size_t size, mbstate_t *state) {
    static mbstate_t shared;
    if (!state) state = &shared;
    wchar_t character = state->__value;
    size_t used = FROM_STATE;
    if (character && !state->__missing) state->__value = 0;
    else used = mbrtowc(&character, bytes, size, state);
    if (used == ILLEGAL || used == INCOMPLETE || !bytes) return used;
    if (character > 0xffff) {
        state->__value = LOW_SURROGATE | (character & SURROGATE_BITS);
        character = HIGH_SURROGATE | (character - 0x10000) >> 10;
    }
    if (unit) *unit = character;
    return used;
}

size_t c16rtomb(char *bytes, char16_t unit, mbstate_t *state) {
    static mbstate_t shared;
    if (!state) state = &shared;
    wchar_t high = state->__value, kind = unit & ~SURROGATE_BITS;
    state->__value = bytes && !high && kind == HIGH_SURROGATE ? unit : 0;
    if (state->__value) return 0;
    /* wcrtomb refuses a surrogate that has no partner. */
    if (!high || kind != LOW_SURROGATE) return wcrtomb(bytes, high ? high : unit, 0);
    return wcrtomb(bytes, 0x10000 + ((high & SURROGATE_BITS) << 10 | (unit & SURROGATE_BITS)), 0);
}
