/* Absolute paths. */
#include "syscall.h"
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MOST_LINKS 40

static char *fail(int error) {
    errno = error;
    return 0;
}

char *getcwd(char *buffer, size_t size) {
    if (buffer) return __syscall(SYS_getcwd, buffer, size) < 0 ? 0 : buffer;
    char path[PATH_MAX];
    if (__syscall(SYS_getcwd, path, sizeof path) < 0) return 0;
    if (!size) return strdup(path);
    if (strlen(path) >= size) return fail(ERANGE);
    buffer = malloc(size);
    return buffer ? strcpy(buffer, path) : 0;
}

char *realpath(const char *path, char *result) {
    /* `done` is resolved and has no final slash. `rest` is what is left, at the end
       of `pending`. */
    char done[PATH_MAX], pending[PATH_MAX], target[PATH_MAX];
    size_t size = strlen(path) + 1;
    if (size == 1) return fail(ENOENT);
    if (size > PATH_MAX) return fail(ENAMETOOLONG);
    char *rest = memcpy(pending + PATH_MAX - size, path, size);
    if (*rest == '/') *done = 0;
    else if (!getcwd(done, sizeof done)) return 0;
    if (!strcmp(done, "/")) *done = 0;

    for (int links = 0; *(rest += strspn(rest, "/"));) {
        size_t parent = strlen(done), length = strcspn(rest, "/");
        if (parent + length + 2 > PATH_MAX) return fail(ENAMETOOLONG);
        strncat(strcat(done, "/"), rest, length);
        rest += length;
        long target_length = __syscall(SYS_readlink, done, target, sizeof target);
        if (target_length >= 0) {
            if (++links > MOST_LINKS) return fail(ELOOP);
            if (target_length > rest - pending) return fail(ENAMETOOLONG);
            rest = memcpy(rest - target_length, target, target_length);
            done[*rest == '/' ? 0 : parent] = 0;
        } else if (errno != EINVAL) {
            return 0;
        } else if (!strcmp(done + parent, "/.")) {
            done[parent] = 0;
        } else if (!strcmp(done + parent, "/..")) {
            done[parent] = 0;
            if (parent) *strrchr(done, '/') = 0;
        }
    }
    if (!*done) strcpy(done, "/");
    return result ? strcpy(result, done) : strdup(done);
}
