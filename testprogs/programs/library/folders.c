/* Paths with odd endings, names that start at an open folder, and removing while reading. */
#define _GNU_SOURCE
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static void show(int result) { puts(result < 0 ? strerror(errno) : "succeeds"); }

int main(void) {
    mkdir("real", 0777), symlink("real", "link"), close(creat("file", 0666));
    show(rmdir("link/"));
    show(rename("link/", "moved"));
    show(rmdir("real/."));
    show(open("new/", O_WRONLY | O_CREAT, 0666));
    show(rename("file", "missing/"));
    show(access("file/../real", F_OK));

    int folder = open("link", O_RDONLY | O_CLOEXEC);
    show(rename("real", "moved"));
    umask(0);
    char name[80];
    for (int index = 0; index < 90; index++) {
        sprintf(name, "%070d", index);
        close(openat(folder, name, O_WRONLY | O_CREAT, 0666));
    }
    struct stat status;
    fstatat(folder, name, &status, 0);
    printf("mode %o, closes on exec %d\n", status.st_mode, fcntl(folder, F_GETFD));

    DIR *listing = fdopendir(folder);
    int removed = 0;
    for (struct dirent *entry; (entry = readdir(listing));)
        removed += !unlinkat(dirfd(listing), entry->d_name, 0);
    printf("removed %d\n", removed);
    show(rmdir("moved"));
}

/* expect
output:
Not a directory
Not a directory
Invalid argument
Is a directory
Not a directory
Not a directory
succeeds
mode 100666, closes on exec 1
removed 90
succeeds
*/
