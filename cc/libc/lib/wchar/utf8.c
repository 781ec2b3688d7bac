/* UTF-8, the only multibyte encoding. */
#include <errno.h>
#include <wchar.h>

#define INCOMPLETE ((size_t)-2)

static size_t illegal(void) {
    errno = EILSEQ;
    return -1;
}

/* The length of a code point's encoding, or 0 if it has none. */
static unsigned encoded_length(unsigned value) {
    if (value - 0xd800 < 0x800 || value > 0x10ffff) return 0;
    return value < 0x80 ? 1 : value < 0x800 ? 2 : value < 0x10000 ? 3 : 4;
}

size_t wcrtomb(char *bytes, wchar_t character, mbstate_t *state) {
    (void)state;
    if (!bytes) return 1;
    unsigned value = character, length = encoded_length(value);
    if (!length) return illegal();
    for (unsigned index = length; --index; value >>= 6) bytes[index] = 0x80 | (value & 0x3f);
    bytes[0] = length == 1 ? value : 0xff00 >> length | value;
    return length;
}

/* Takes one byte into the state. Returns whether it can be part of a character. */
static int absorb(mbstate_t *state, unsigned char byte) {
    if (!state->__missing) {
        state->__length = byte < 0x80 ? 1 : byte < 0xe0 ? 2 : byte < 0xf0 ? 3 : 4;
        state->__missing = state->__length - 1;
        state->__value = byte < 0x80 ? byte : byte & 0x7f >> state->__length;
        return byte < 0x80 || (byte >= 0xc2 && byte <= 0xf4);
    }
    state->__value = state->__value << 6 | (byte & 0x3f);
    if ((byte & 0xc0) != 0x80) return 0;
    return --state->__missing || encoded_length(state->__value) == state->__length;
}

size_t mbrtowc(wchar_t *character, const char *bytes, size_t size, mbstate_t *state) {
    static mbstate_t shared;
    if (!state) state = &shared;
    if (!bytes) return mbrtowc(0, "", 1, state);
    for (size_t used = 1; used <= size; used++) {
        int legal = absorb(state, *bytes++);
        if (legal && state->__missing) continue;
        wchar_t value = state->__value;
        *state = (mbstate_t){0};
        if (!legal) return illegal();
        if (character) *character = value;
        return value ? used : 0;
    }
    return INCOMPLETE;
}

int mbsinit(const mbstate_t *state) { return !state || (!state->__missing && !state->__value); }
