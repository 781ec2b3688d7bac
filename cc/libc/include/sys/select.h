/* Waiting for sets of files. */
#ifndef _SYS_SELECT_H
#define _SYS_SELECT_H

#include <sys/time.h>

#define FD_SETSIZE 1024

typedef struct {
    unsigned long __bits[FD_SETSIZE / 32];
} fd_set;

#define FD_ZERO(set) ((void)__builtin_memset(set, 0, sizeof(fd_set)))
#define FD_SET(file, set) ((void)((set)->__bits[(file) / 32] |= 1UL << (file) % 32))
#define FD_CLR(file, set) ((void)((set)->__bits[(file) / 32] &= ~(1UL << (file) % 32)))
#define FD_ISSET(file, set) ((int)((set)->__bits[(file) / 32] >> (file) % 32 & 1))

int select(int, fd_set *__restrict, fd_set *__restrict, fd_set *__restrict,
           struct timeval *__restrict);

#endif
