/* The parts of a path. */
#include <libgen.h>
#include <string.h>

/* Returns the length that is left. A path of nothing but slashes keeps one. */
static size_t trim_slashes(char *path, size_t length) {
    while (length > 1 && path[length - 1] == '/') length--;
    if (path[length]) path[length] = 0;
    return length;
}

char *basename(char *path) {
    if (!path || !*path) return ".";
    if (trim_slashes(path, strlen(path)) == 1) return path;
    char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

char *dirname(char *path) {
    if (!path) return ".";
    trim_slashes(path, strlen(path));
    char *slash = strrchr(path, '/');
    if (!slash) return ".";
    trim_slashes(path, slash - path + 1);
    return path;
}
