/* Waiting for files. */
#include "syscall.h"
#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <sys/select.h>

int poll(struct pollfd *files, nfds_t count, int milliseconds) {
    return __syscall(SYS_poll, files, count, milliseconds);
}

static int fail(int error) {
    errno = error;
    return -1;
}

/* The timeout is left as it was, which POSIX allows. */
int select(int limit, fd_set *readers, fd_set *writers, fd_set *urgent, struct timeval *timeout) {
    static const short asked[] = {POLLIN, POLLOUT, POLLPRI};
    static const short answers[] = {POLLIN | POLLHUP | POLLERR, POLLOUT | POLLERR, POLLPRI};
    fd_set *const sets[] = {readers, writers, urgent};
    if (limit < 0 || (timeout && (timeout->tv_sec < 0 || timeout->tv_usec < 0)))
        return fail(EINVAL);
    long long milliseconds =
        timeout ? timeout->tv_sec * 1000LL + (timeout->tv_usec + 999LL) / 1000 : -1;

    struct pollfd files[FD_SETSIZE];
    int count = 0, ready = 0;
    for (int file = 0; file < limit && file < FD_SETSIZE; file++) {
        files[count] = (struct pollfd){file};
        for (int kind = 0; kind < 3; kind++)
            if (sets[kind] && FD_ISSET(file, sets[kind])) files[count].events |= asked[kind];
        count += files[count].events != 0;
    }
    if (__syscall(SYS_poll, files, count, milliseconds > INT_MAX ? INT_MAX : (int)milliseconds) < 0)
        return -1;
    for (int index = 0; index < count; index++)
        if (files[index].revents & POLLNVAL) return fail(EBADF);
    for (const struct pollfd *file = files; file < files + count; file++)
        for (int kind = 0; kind < 3; kind++) {
            if (!(file->events & asked[kind])) continue;
            if (file->revents & answers[kind]) ready++;
            else FD_CLR(file->fd, sets[kind]);
        }
    return ready;
}
