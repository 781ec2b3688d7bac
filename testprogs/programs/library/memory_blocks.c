/* The word-at-a-time functions agree with loops over bytes, at each alignment and kind
   of length. */
#include <assert.h>
#include <string.h>

#define SIZE 112

static _Alignas(8) char pattern[SIZE], actual[SIZE];

static void reset(void) {
    for (int index = 0; index < SIZE; index++) actual[index] = pattern[index];
}

/* Checks that `length` bytes at `to` came from `source`, and that nothing else has changed. */
static void check(int to, const char *source, int step, int length) {
    for (int index = 0; index < SIZE; index++) {
        int inside = index >= to && index < to + length;
        assert(actual[index] == (inside ? source[(index - to) * step] : pattern[index]));
    }
    reset();
}

static void check_copies(int to, int from, int length) {
    assert(memcpy(actual + to, pattern + 8 + from, length) == actual + to);
    assert(memcmp(actual + to, pattern + 8 + from, length) == 0);
    check(to, pattern + 8 + from, 1, length);
    assert(memmove(actual + to, actual + from, length) == actual + to);
    check(to, pattern + from, 1, length);
}

static void check_strings(int start, int length) {
    char *text = actual + start, copy[SIZE];
    text[length] = 0;
    assert(strlen(text) == (size_t)length && strchr(text, 0) == text + length);
    assert(!strchr(text, pattern[start + length + 1]) && !memchr(text, 0, length));
    assert(strcpy(copy, text) == copy && !strcmp(copy, text));
    if (length) {
        char *last = text + length - 1;
        assert(strchr(text, *last) == last && memchr(text, *last, length) == last);
        copy[length - 1] = 1;
        assert(strcmp(text, copy) > 0 && memcmp(copy, text, length) < 0);
    }
    reset();
}

int main(void) {
    static const int lengths[] = {0, 3, 11, 12, 21, 42, 87};
    for (int index = 0; index < SIZE; index++) pattern[index] = 2 * index + 2;
    reset();
    for (const int *length = lengths; length < lengths + sizeof lengths / sizeof *lengths;
         length++) {
        for (int to = 0; to < 8; to++) {
            check_copies(to, 0, *length);
            check_copies(to, 5, *length);
            assert(memset(actual + to, 0x1a5, *length) == actual + to);
            check(to, "\xa5", 0, *length);
            check_strings(to, *length);
        }
    }
}
