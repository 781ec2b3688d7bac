/* Finding the paths that match a pattern, one name of it at a time. */
#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <glob.h>
#include <limits.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

struct search {
    int flags;
    int (*on_error)(const char *path, int error);
    glob_t *result;
    char path[PATH_MAX + 1]; /* with room for the slash of GLOB_MARK */
};

static int add_path(glob_t *result, const char *path) {
    size_t used = result->gl_offs + result->gl_pathc;
    if (used + 2 > result->__capacity) {
        char **larger = reallocarray(result->gl_pathv, used + 2, 2 * sizeof *larger);
        if (!larger) return GLOB_NOSPACE;
        result->gl_pathv = larger;
        result->__capacity = 2 * (used + 2);
    }
    if (!(result->gl_pathv[used] = strdup(path))) return GLOB_NOSPACE;
    result->gl_pathv[used + 1] = 0;
    result->gl_pathc++;
    return 0;
}

/* Adds the path, which has `length` bytes, if there is such a file. */
static int add_if_present(struct search *search, size_t length) {
    struct stat status;
    char *path = search->path;
    if (lstat(path, &status) < 0) return 0;
    if (search->flags & GLOB_MARK && path[length - 1] != '/' && stat(path, &status) == 0 &&
        S_ISDIR(status.st_mode))
        strcpy(path + length, "/");
    return add_path(search->result, path);
}

/* Copies the names that have no wildcards from the pattern to the path, without their quoting.
   Returns the rest of the pattern, or null if the path would be too long. */
static char *copy_plain_names(struct search *search, size_t *length, char *pattern) {
    size_t end = *length;
    for (char *next = pattern; !*next || !strchr("*?[", *next); next++) {
        if (*next == '\\' && next[1] && !(search->flags & GLOB_NOESCAPE)) next++;
        if (end == PATH_MAX) return 0;
        search->path[end] = *next;
        if (!*next) {
            *length = end;
            return next;
        }
        end++;
        if (*next == '/') *length = end, pattern = next + 1;
    }
    search->path[*length] = 0;
    return pattern;
}

/* Tells the caller that the folder at the path, which has `length` bytes, cannot be read. */
static int report(struct search *search, size_t length) {
    if (errno == ENOTDIR) return 0;
    char *last = search->path + length - (length > 1), kept = *last;
    if (length > 1) *last = 0;
    int gives_up = search->on_error && search->on_error(length ? search->path : ".", errno);
    *last = kept;
    return gives_up || search->flags & GLOB_ERR ? GLOB_ABORTED : 0;
}

/* Adds all that `pattern` matches after the first `length` bytes of the path. */
static int expand(struct search *search, size_t length, char *pattern, int is_first) {
    if (!(pattern = copy_plain_names(search, &length, pattern))) return 0;
    if (!*pattern) return add_if_present(search, length);
    DIR *folder = opendir(length ? search->path : ".");
    /* A folder that a wildcard led to need not have what the pattern names next. */
    if (!folder) return errno == ENOENT && !is_first ? 0 : report(search, length);

    char *rest = pattern + strcspn(pattern, "/"), separator = *rest;
    int flags = (search->flags & GLOB_PERIOD && !separator ? 0 : FNM_PERIOD) |
                (search->flags & GLOB_NOESCAPE ? FNM_NOESCAPE : 0);
    int error = 0;
    for (struct dirent *entry; !error && (entry = readdir(folder));) {
        *rest = 0;
        int matches = fnmatch(pattern, entry->d_name, flags) == 0;
        *rest = separator;
        size_t size = strlen(entry->d_name);
        if (!matches || length + size >= PATH_MAX) continue;
        memcpy(search->path + length, entry->d_name, size);
        error = expand(search, length + size, rest, 0);
    }
    closedir(folder);
    return error;
}

/* Puts the home folder that a leading `~` or `~user` means into the path, and returns the rest. */
static char *expand_tilde(struct search *search, char *pattern) {
    char *rest = pattern + strcspn(pattern, "/"), separator = *rest;
    *rest = 0;
    struct passwd *user = pattern[1] ? getpwnam(pattern + 1) : 0;
    const char *home = user ? user->pw_dir : pattern[1] ? 0 : getenv("HOME");
    *rest = separator;
    if (!home || strlen(home) >= PATH_MAX) return pattern;
    strcpy(search->path, home);
    return rest;
}

static int compare_paths(const void *first, const void *second) {
    return strcmp(*(char *const *)first, *(char *const *)second);
}

int glob(const char *pattern, int flags, int (*on_error)(const char *, int), glob_t *result) {
    if (!(flags & GLOB_APPEND)) {
        size_t reserved = flags & GLOB_DOOFFS ? result->gl_offs : 0;
        *result = (glob_t){.gl_offs = reserved};
        if (reserved && reserved < INT_MAX) result->gl_pathv = calloc(reserved + 1, sizeof(char *));
        if (reserved && !result->gl_pathv) return GLOB_NOSPACE;
    }
    size_t earlier = result->gl_pathc;
    struct search search = {flags, on_error, result, ""};
    char *copy = strdup(pattern), *rest = copy;
    if (!copy) return GLOB_NOSPACE;
    if (flags & GLOB_TILDE && *copy == '~') rest = expand_tilde(&search, copy);
    int error = expand(&search, strlen(search.path), rest, 1);
    free(copy);
    if (result->gl_pathc == earlier && !error)
        return flags & GLOB_NOCHECK ? add_path(result, pattern) : GLOB_NOMATCH;
    if (!(flags & GLOB_NOSORT))
        qsort(result->gl_pathv + result->gl_offs + earlier, result->gl_pathc - earlier,
              sizeof(char *), compare_paths);
    return error;
}

void globfree(glob_t *result) {
    for (size_t index = 0; index < result->gl_pathc; index++)
        free(result->gl_pathv[result->gl_offs + index]);
    free(result->gl_pathv);
    *result = (glob_t){.gl_offs = result->gl_offs};
}
