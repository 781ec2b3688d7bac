/* Random bytes from the kernel. */
#include "syscall.h"
#include <errno.h>
#include <stdlib.h>
#include <sys/random.h>

#define MOST_ENTROPY 256

ssize_t getrandom(void *bytes, size_t size, unsigned flags) {
    return __syscall(SYS_getrandom, bytes, size, flags);
}

static int fill(char *bytes, size_t size) {
    while (size) {
        long count = __syscall(SYS_getrandom, bytes, size, 0);
        if (count < 0 && errno != EINTR) return -1;
        if (count > 0) bytes += count, size -= count;
    }
    return 0;
}

int getentropy(void *bytes, size_t size) {
    if (size <= MOST_ENTROPY) return fill(bytes, size);
    errno = EIO;
    return -1;
}

/* It has no way to fail, and bytes that can be guessed would be worse than a crash. */
void arc4random_buf(void *bytes, size_t size) {
    if (fill(bytes, size) < 0) abort();
}

unsigned arc4random(void) {
    unsigned value;
    arc4random_buf(&value, sizeof value);
    return value;
}

unsigned arc4random_uniform(unsigned limit) {
    if (limit < 2) return 0;
    /* Without the lowest few, each remainder is as likely as the others. */
    unsigned surplus = -limit % limit, value;
    while ((value = arc4random()) < surplus) continue;
    return value % limit;
}
