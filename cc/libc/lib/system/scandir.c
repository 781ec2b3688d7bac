/* Reading a whole directory. */
#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

int alphasort(const struct dirent **first, const struct dirent **second) {
    return strcoll((*first)->d_name, (*second)->d_name);
}

int scandir(const char *path, struct dirent ***result, int (*is_wanted)(const struct dirent *),
            int (*compare)(const struct dirent **, const struct dirent **)) {
    DIR *directory = opendir(path);
    if (!directory) return -1;
    struct dirent **list = 0, *entry;
    int count = 0, capacity = 0, earlier = errno;
    while (errno = 0, entry = readdir(directory)) {
        if (is_wanted && !is_wanted(entry)) continue;
        if (count == capacity) {
            struct dirent **larger = reallocarray(list, capacity = 2 * count + 16, sizeof *list);
            if (!larger) break;
            list = larger;
        }
        if (!(list[count] = malloc(sizeof *entry))) break;
        *list[count++] = *entry;
    }
    closedir(directory);
    if (errno) {
        while (count) free(list[--count]);
        free(list);
        return -1;
    }
    if (compare) qsort(list, count, sizeof *list, (int (*)(const void *, const void *))compare);
    errno = earlier;
    *result = list;
    return count;
}
