/* Running commands through the shell. */
#include "../stdio/file.h"
#include "syscall.h"
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define SHELL "/bin/sh"

static _Noreturn void become_shell(const char *command) {
    const char *arguments[] = {"sh", "-c", command, 0};
    __syscall(SYS_execve, SHELL, arguments, environ);
    _Exit(127);
}

static int wait_for(pid_t child) {
    int status;
    while (__syscall(SYS_wait4, child, &status, 0, 0) < 0)
        if (errno != EINTR) return -1;
    return status;
}

int system(const char *command) {
    if (!command) return system("exit 0") == 0;
    pid_t child = fork();
    if (child == 0) become_shell(command);
    return child < 0 ? -1 : wait_for(child);
}

FILE *popen(const char *command, const char *mode) {
    if (*mode != 'r' && *mode != 'w') {
        errno = EINVAL;
        return 0;
    }
    int ends[2], their_side = *mode == 'r' ? STDOUT_FILENO : STDIN_FILENO;
    if (__syscall(SYS_pipe2, ends, O_CLOEXEC) < 0) return 0;
    int ours = ends[!their_side], theirs = ends[their_side];
    pid_t child = fork();
    if (child == 0) {
        __syscall(SYS_dup2, theirs, their_side);
        __syscall(SYS_fcntl64, their_side, F_SETFD, 0);
        become_shell(command);
    }
    __syscall(SYS_close, theirs);
    FILE *stream = child < 0 ? 0 : fdopen(ours, mode);
    if (stream) stream->child = child;
    else __syscall(SYS_close, ours);
    return stream;
}

int pclose(FILE *stream) {
    pid_t child = stream->child;
    fclose(stream);
    return wait_for(child);
}
