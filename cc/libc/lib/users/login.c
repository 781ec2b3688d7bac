/* The name of a terminal, and of its user. */
#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <pwd.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static char *find_device(const char *folder, const struct stat *wanted) {
    static char path[sizeof "/dev/pts/" + NAME_MAX];
    DIR *directory = opendir(folder);
    if (!directory) return 0;
    struct dirent *entry;
    for (struct stat status; (entry = readdir(directory));) {
        sprintf(path, "%s/%s", folder, entry->d_name);
        if (!lstat(path, &status) && status.st_dev == wanted->st_dev &&
            status.st_ino == wanted->st_ino)
            break;
    }
    closedir(directory);
    return entry ? path : 0;
}

char *ttyname(int descriptor) {
    struct stat status;
    if (!isatty(descriptor) || fstat(descriptor, &status) < 0) return 0;
    char *path = find_device("/dev/pts", &status);
    if (!path) path = find_device("/dev", &status);
    if (!path) errno = ENODEV;
    return path;
}

/* Logging in gives the user the terminal. */
char *getlogin(void) {
    struct stat status;
    if (!isatty(STDIN_FILENO) || fstat(STDIN_FILENO, &status) < 0) return 0;
    struct passwd *user = getpwuid(status.st_uid);
    return user ? user->pw_name : 0;
}
