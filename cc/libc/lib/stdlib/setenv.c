/* Changing the environment. Replaced entries are not freed, since getenv has lent them out. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

extern char **__environ;

static int has_name(const char *entry, const char *name, size_t length) {
    return !strncmp(entry, name, length) && entry[length] == '=';
}

static int is_name(const char *name) {
    if (name && *name && !strchr(name, '=')) return 1;
    errno = EINVAL;
    return 0;
}

int putenv(char *entry) {
    static char **owned; /* the last list that this function allocated */
    size_t length = strcspn(entry, "="), count = 0;
    if (!entry[length]) return unsetenv(entry);
    for (; __environ && __environ[count]; count++) {
        if (has_name(__environ[count], entry, length)) {
            __environ[count] = entry;
            return 0;
        }
    }
    char **longer = malloc((count + 2) * sizeof *longer);
    if (!longer) return -1;
    memcpy(longer, __environ, count * sizeof *longer);
    longer[count] = entry;
    longer[count + 1] = 0;
    free(owned);
    __environ = owned = longer;
    return 0;
}

int setenv(const char *name, const char *value, int overwrite) {
    if (!is_name(name)) return -1;
    if (!overwrite && getenv(name)) return 0;
    char *entry = malloc(strlen(name) + strlen(value) + 2);
    return entry ? putenv(strcat(strcat(strcpy(entry, name), "="), value)) : -1;
}

int unsetenv(const char *name) {
    if (!is_name(name)) return -1;
    if (!__environ) return 0;
    char **kept = __environ;
    for (char **entry = __environ; *entry; entry++)
        if (!has_name(*entry, name, strlen(name))) *kept++ = *entry;
    *kept = 0;
    return 0;
}
