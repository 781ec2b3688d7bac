/* Removing and renaming files, and making temporary ones. */
#include "../system/syscall.h"
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define TEMPLATE P_tmpdir "/fileXXXXXX"
#define RANDOM_LETTERS 6

int remove(const char *path) {
    if (__syscall(SYS_unlink, path) == 0) return 0;
    return errno == EISDIR ? __syscall(SYS_rmdir, path) : -1;
}

int rename(const char *old, const char *new) { return __syscall(SYS_rename, old, new); }

static void randomize(char *letters) {
    static const char alphabet[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";
    static uint64_t state;
    struct timespec now;
    __syscall(SYS_clock_gettime, CLOCK_REALTIME, &now);
    state += (uint64_t)__syscall(SYS_getpid) << 32 | now.tv_nsec;
    for (int index = 0; index < RANDOM_LETTERS; index++) {
        state = state * 6364136223846793005 + 1;
        letters[index] = alphabet[(uint32_t)(state >> 32) % (sizeof alphabet - 1)];
    }
}

/* Fills in the template until `claim` no longer fails because the name is taken. */
static int claim_unique(char *template, int (*claim)(const char *path)) {
    size_t length = strlen(template);
    if (length < RANDOM_LETTERS || strcmp(template + length - RANDOM_LETTERS, "XXXXXX")) {
        errno = EINVAL;
        return -1;
    }
    for (int tries = 0; tries < TMP_MAX; tries++) {
        randomize(template + length - RANDOM_LETTERS);
        int result = claim(template);
        if (result >= 0 || errno != EEXIST) return result;
    }
    return -1;
}

static int create_file(const char *path) {
    return __syscall(SYS_open, path, O_RDWR | O_CREAT | O_EXCL, 0600);
}

static int create_directory(const char *path) { return __syscall(SYS_mkdir, path, 0700); }

static int check_absent(const char *path) {
    if (__syscall(SYS_access, path, 0) == 0) errno = EEXIST;
    return errno == ENOENT ? 0 : -1;
}

int mkstemp(char *template) { return claim_unique(template, create_file); }
char *mkdtemp(char *template) {
    return claim_unique(template, create_directory) < 0 ? 0 : template;
}

char *tmpnam(char *name) {
    static char shared[L_tmpnam];
    name = strcpy(name ? name : shared, TEMPLATE);
    return claim_unique(name, check_absent) < 0 ? 0 : name;
}

FILE *tmpfile(void) {
    char name[] = TEMPLATE;
    int descriptor = claim_unique(name, create_file);
    if (descriptor < 0) return 0;
    __syscall(SYS_unlink, name);
    FILE *stream = fdopen(descriptor, "w+");
    if (!stream) __syscall(SYS_close, descriptor);
    return stream;
}
