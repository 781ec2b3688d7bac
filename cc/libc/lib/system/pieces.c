/* Reading and writing several pieces at once. */
#include "syscall.h"
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>

ssize_t writev(int descriptor, const struct iovec *pieces, int count) {
    return __syscall(SYS_writev, descriptor, pieces, count);
}

/* One read fills all the pieces, since a second could wait although the first brought something. */
ssize_t readv(int descriptor, const struct iovec *pieces, int count) {
    unsigned long long total = 0;
    for (int index = 0; index < count && count <= IOV_MAX; index++) total += pieces[index].iov_len;
    if (count < 0 || count > IOV_MAX || total > SSIZE_MAX) {
        errno = EINVAL;
        return -1;
    }
    char *whole = malloc(total);
    ssize_t size = whole ? __syscall(SYS_read, descriptor, whole, (size_t)total) : -1;
    for (ssize_t done = 0; done < size; done += pieces++->iov_len) {
        size_t left = size - done;
        memcpy(pieces->iov_base, whole + done, left < pieces->iov_len ? left : pieces->iov_len);
    }
    free(whole);
    return size;
}
