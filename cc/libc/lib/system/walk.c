/* Walking a tree of files. A folder is read whole before it is entered, so one descriptor is
   enough at any depth. */
#include <dirent.h>
#include <errno.h>
#include <ftw.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

struct walk {
    /* One of the two is null. */
    int (*visit)(const char *, const struct stat *, int, struct FTW *);
    int (*visit_plainly)(const char *, const struct stat *, int);
    int flags;
    dev_t device;
    char path[PATH_MAX];
};

/* A file, and the folders that led to it. */
struct trail {
    const struct trail *parent;
    struct stat status;
    struct FTW place;
};

static int fail(int error) {
    errno = error;
    return -1;
}

static int visit(struct walk *walk, struct trail *file, int kind) {
    struct FTW place = file->place;
    if (walk->visit) return walk->visit(walk->path, &file->status, kind, &place);
    return walk->visit_plainly(walk->path, &file->status, kind == FTW_SLN ? FTW_NS : kind);
}

/* Fills in the status. Returns the kind of the file, or -1. */
static int classify(const struct walk *walk, struct trail *file) {
    struct stat *status = &file->status;
    if ((walk->flags & FTW_PHYS ? lstat : stat)(walk->path, status) == 0)
        return S_ISDIR(status->st_mode) ? FTW_D : S_ISLNK(status->st_mode) ? FTW_SL : FTW_F;
    if (errno != ENOENT && errno != EACCES) return -1;
    if (lstat(walk->path, status) == 0) return FTW_SLN;
    return file->parent ? FTW_NS : -1;
}

static int is_own_ancestor(const struct trail *file) {
    for (const struct trail *up = file->parent; up; up = up->parent)
        if (up->status.st_dev == file->status.st_dev && up->status.st_ino == file->status.st_ino)
            return 1;
    return 0;
}

static int is_child(const struct dirent *entry) {
    return strcmp(entry->d_name, ".") && strcmp(entry->d_name, "..");
}

static int descend(struct walk *walk, struct trail *file);

static int enter(struct walk *walk, const struct trail *folder, const char *name) {
    size_t length = strlen(walk->path), base = length + (walk->path[length - 1] != '/');
    if (base + strlen(name) >= PATH_MAX) return fail(ENAMETOOLONG);
    walk->path[base - 1] = '/';
    strcpy(walk->path + base, name);
    struct trail child = {folder, .place = {base, folder->place.level + 1}};
    int result = descend(walk, &child);
    walk->path[length] = 0;
    return result;
}

/* Visits the file at the path and all below it, until a visit returns something other than 0. */
static int descend(struct walk *walk, struct trail *file) {
    int kind = classify(walk, file);
    if (kind < 0) return -1;
    if (!file->parent) walk->device = file->status.st_dev;
    if (walk->flags & FTW_MOUNT && kind != FTW_NS && file->status.st_dev != walk->device) return 0;
    if (kind != FTW_D) return visit(walk, file, kind);
    if (is_own_ancestor(file)) return 0;

    struct dirent **entries;
    int count = scandir(walk->path, &entries, is_child, 0);
    if (count < 0) return errno == EACCES ? visit(walk, file, FTW_DNR) : -1;
    int result = walk->flags & FTW_DEPTH ? 0 : visit(walk, file, FTW_D);
    for (int index = 0; index < count; index++) {
        if (!result) result = enter(walk, file, entries[index]->d_name);
        free(entries[index]);
    }
    free(entries);
    return !result && walk->flags & FTW_DEPTH ? visit(walk, file, FTW_DP) : result;
}

static int start(struct walk *walk, const char *path) {
    size_t length = strlen(path);
    if (length >= PATH_MAX) return fail(ENAMETOOLONG);
    while (length > 1 && path[length - 1] == '/') length--;
    memcpy(walk->path, path, length);
    const char *slash = strrchr(walk->path, '/');
    struct trail top = {.place.base = slash ? slash + 1 - walk->path : 0};
    return descend(walk, &top);
}

int ftw(const char *path, int (*visit)(const char *, const struct stat *, int), int descriptors) {
    (void)descriptors;
    return start(&(struct walk){.visit_plainly = visit}, path);
}

int nftw(const char *path, int (*visit)(const char *, const struct stat *, int, struct FTW *),
         int descriptors, int flags) {
    (void)descriptors;
    if (flags & ~(FTW_PHYS | FTW_MOUNT | FTW_DEPTH)) return fail(EINVAL);
    return start(&(struct walk){.visit = visit, .flags = flags}, path);
}
