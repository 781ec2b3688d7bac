/* The calls on descriptors that stdio shares with unistd.h. */
#include "syscall.h"
#include <errno.h>
#include <sys/ioctl.h>

long __seek(int descriptor, long offset, int origin) {
    long long position;
    if (__syscall(SYS_llseek, descriptor, offset >> 31, offset, &position, origin) < 0) return -1;
    if (position == (long)position) return position;
    errno = EOVERFLOW;
    return -1;
}

int __is_terminal(int descriptor) {
    long settings[16];
    return __syscall(SYS_ioctl, descriptor, TCGETS, settings) == 0;
}
