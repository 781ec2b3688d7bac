/* The system's texts, and the limits on paths. */
#include "syscall.h"
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

size_t confstr(int name, char *text, size_t size) {
    if (name == _CS_PATH) return snprintf(text, size, "/bin:/usr/bin") + 1;
    errno = EINVAL;
    return 0;
}

long pathconf(const char *path, int name) {
    if (__syscall(SYS_access, path, F_OK) < 0) return -1;
    switch (name) {
    case _PC_NAME_MAX: return NAME_MAX;
    case _PC_PATH_MAX: return PATH_MAX;
    case _PC_PIPE_BUF: return PIPE_BUF;
    }
    errno = EINVAL;
    return -1;
}
