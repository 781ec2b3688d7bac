/* errno. Programs reach it through a function, as they do in objects built for glibc. */
#include <errno.h>

int __errno;

int *__errno_location(void) { return &__errno; }
