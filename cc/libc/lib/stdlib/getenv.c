/* Reading the environment. */
#include <stdlib.h>
#include <string.h>

extern char **__environ;

char *getenv(const char *name) {
    size_t length = strlen(name);
    for (char **entry = __environ; entry && *entry; entry++)
        if (!strncmp(*entry, name, length) && (*entry)[length] == '=') return *entry + length + 1;
    return 0;
}
