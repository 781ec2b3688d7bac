/* The forms of execve that search the path or take a list of arguments. */
#include "../stdio/variadic.h"
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int execvp(const char *name, char *const arguments[]) {
    if (!*name || strchr(name, '/')) return execv(name, arguments);
    const char *folder = getenv("PATH");
    if (!folder) folder = "/bin:/usr/bin";
    int error = ENOENT;
    do {
        char path[PATH_MAX];
        int length = strcspn(folder, ":");
        const char *slash = length ? "/" : "";
        if (snprintf(path, sizeof path, "%.*s%s%s", length, folder, slash, name) < PATH_MAX) {
            execv(path, arguments);
            if (errno == EACCES) error = EACCES;
            else if (errno != ENOENT && errno != ENOTDIR) return -1;
        }
        folder += length;
    } while (*folder++);
    errno = error;
    return -1;
}

static int execute_list(int (*execute)(const char *, char *const[]), const char *name,
                        const char *first, va_list rest) {
    size_t count = 1;
    va_list copy;
    va_copy(copy, rest);
    for (const char *next = first; next; next = va_arg(copy, char *)) count++;
    va_end(copy);
    char *arguments[count];
    arguments[0] = (char *)first;
    for (size_t index = 1; index < count; index++) arguments[index] = va_arg(rest, char *);
    return execute(name, arguments);
}

int execl(const char *path, const char *first, ...) {
    RETURN_WITH_ARGUMENTS(first, execute_list(execv, path, first, arguments));
}

int execlp(const char *name, const char *first, ...) {
    RETURN_WITH_ARGUMENTS(first, execute_list(execvp, name, first, arguments));
}
