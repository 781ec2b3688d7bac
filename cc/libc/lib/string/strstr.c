/* Finding one string in another. */
#include <string.h>

char *strstr(const char *text, const char *wanted) {
    if (!*wanted) return (char *)text;
    for (; (text = strchr(text, *wanted)); text++) {
        size_t index = 1;
        while (wanted[index] && text[index] == wanted[index]) index++;
        if (!wanted[index]) return (char *)text;
        if (!text[index]) break;
    }
    return 0;
}
