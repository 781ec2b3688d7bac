/* Wide strings and arrays. */
#include <string.h>
#include <wchar.h>

size_t wcslen(const wchar_t *text) {
    size_t length = 0;
    while (text[length]) length++;
    return length;
}

wchar_t *wmemcpy(wchar_t *to, const wchar_t *from, size_t count) {
    return memcpy(to, from, count * sizeof *to);
}

wchar_t *wmemmove(wchar_t *to, const wchar_t *from, size_t count) {
    return memmove(to, from, count * sizeof *to);
}

wchar_t *wmemset(wchar_t *to, wchar_t value, size_t count) {
    while (count--) to[count] = value;
    return to;
}

wchar_t *wmemchr(const wchar_t *array, wchar_t value, size_t count) {
    for (; count; count--, array++)
        if (*array == value) return (wchar_t *)array;
    return 0;
}

int wmemcmp(const wchar_t *a, const wchar_t *b, size_t count) {
    for (; count; count--, a++, b++)
        if (*a != *b) return *a < *b ? -1 : 1;
    return 0;
}

wchar_t *wcscpy(wchar_t *to, const wchar_t *from) { return wmemcpy(to, from, wcslen(from) + 1); }

wchar_t *wcsncpy(wchar_t *to, const wchar_t *from, size_t count) {
    for (size_t index = 0; index < count; index++) to[index] = *from ? *from++ : 0;
    return to;
}

wchar_t *wcsncat(wchar_t *to, const wchar_t *from, size_t limit) {
    wchar_t *end = to + wcslen(to);
    while (limit-- && *from) *end++ = *from++;
    *end = 0;
    return to;
}

wchar_t *wcscat(wchar_t *to, const wchar_t *from) { return wcsncat(to, from, -1); }

size_t wcsxfrm(wchar_t *to, const wchar_t *from, size_t size) {
    size_t length = wcslen(from);
    if (length < size) wcscpy(to, from);
    return length;
}

int wcsncmp(const wchar_t *a, const wchar_t *b, size_t limit) {
    for (; limit; limit--, a++, b++)
        if (*a != *b || !*a) return (*a > *b) - (*a < *b);
    return 0;
}

int wcscmp(const wchar_t *a, const wchar_t *b) { return wcsncmp(a, b, -1); }
int wcscoll(const wchar_t *a, const wchar_t *b) { return wcscmp(a, b); }

wchar_t *wcschr(const wchar_t *text, wchar_t value) {
    for (; *text != value; text++)
        if (!*text) return 0;
    return (wchar_t *)text;
}

wchar_t *wcsrchr(const wchar_t *text, wchar_t value) {
    for (size_t index = wcslen(text) + 1; index--;)
        if (text[index] == value) return (wchar_t *)text + index;
    return 0;
}

size_t wcsspn(const wchar_t *text, const wchar_t *accepted) {
    size_t length = 0;
    while (text[length] && wcschr(accepted, text[length])) length++;
    return length;
}

size_t wcscspn(const wchar_t *text, const wchar_t *rejected) {
    size_t length = 0;
    while (!wcschr(rejected, text[length])) length++;
    return length;
}

wchar_t *wcspbrk(const wchar_t *text, const wchar_t *wanted) {
    text += wcscspn(text, wanted);
    return *text ? (wchar_t *)text : 0;
}

wchar_t *wcsstr(const wchar_t *text, const wchar_t *wanted) {
    for (size_t length = wcslen(wanted); wcsncmp(text, wanted, length); text++)
        if (!*text) return 0;
    return (wchar_t *)text;
}

wchar_t *wcstok(wchar_t *text, const wchar_t *separators, wchar_t **rest) {
    if (!text && !(text = *rest)) return 0;
    text += wcsspn(text, separators);
    if ((*rest = wcspbrk(text, separators))) *(*rest)++ = 0;
    return *text ? text : 0;
}
