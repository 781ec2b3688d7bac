/* The string functions that POSIX, BSD and GNU add. */
#define _GNU_SOURCE
#include <ctype.h>
#include <string.h>

void *mempcpy(void *to, const void *from, size_t size) {
    return (char *)memcpy(to, from, size) + size;
}

void *memccpy(void *to, const void *from, int last, size_t size) {
    const char *found = memchr(from, last, size);
    if (found) return mempcpy(to, from, found - (const char *)from + 1);
    memcpy(to, from, size);
    return 0;
}

void *memrchr(const void *block, int value, size_t size) {
    while (size--)
        if (((const char *)block)[size] == (char)value) return (char *)block + size;
    return 0;
}

void *memmem(const void *block, size_t size, const void *wanted, size_t wanted_size) {
    for (const char *next = block; size >= wanted_size; next++, size--)
        if (!memcmp(next, wanted, wanted_size)) return (void *)next;
    return 0;
}

char *stpcpy(char *to, const char *from) { return (char *)mempcpy(to, from, strlen(from) + 1) - 1; }

char *stpncpy(char *to, const char *from, size_t size) {
    return strncpy(to, from, size) + strnlen(from, size);
}

char *strchrnul(const char *text, int value) {
    char *found = strchr(text, value);
    return found ? found : (char *)text + strlen(text);
}

int strncasecmp(const char *first, const char *second, size_t limit) {
    for (; limit; limit--, first++, second++) {
        int difference = tolower((unsigned char)*first) - tolower((unsigned char)*second);
        if (difference || !*first) return difference;
    }
    return 0;
}

int strcasecmp(const char *first, const char *second) { return strncasecmp(first, second, -1); }

char *strcasestr(const char *text, const char *wanted) {
    for (size_t length = strlen(wanted); strncasecmp(text, wanted, length); text++)
        if (!*text) return 0;
    return (char *)text;
}

int bcmp(const void *first, const void *second, size_t size) { return memcmp(first, second, size); }
void bcopy(const void *from, void *to, size_t size) { memmove(to, from, size); }
void bzero(void *block, size_t size) { memset(block, 0, size); }
char *index(const char *text, int value) { return strchr(text, value); }
char *rindex(const char *text, int value) { return strrchr(text, value); }
int ffs(int value) { return __builtin_ffs(value); }
int ffsl(long value) { return __builtin_ffs(value); }
int ffsll(long long value) { return __builtin_ffsll(value); }
