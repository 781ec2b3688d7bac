/* The POSIX types, with the sizes that 32-bit SPARC Linux gives them. */
#ifndef _SYS_TYPES_H
#define _SYS_TYPES_H

#include <bits/size.h>
#include <bits/time.h>

typedef int ssize_t;
typedef long off_t;
typedef int pid_t;
typedef unsigned int uid_t;
typedef unsigned int gid_t;
typedef unsigned int id_t;
typedef unsigned int mode_t;
typedef unsigned int nlink_t;
typedef unsigned long long dev_t;
typedef unsigned long ino_t;
typedef long blksize_t;
typedef long blkcnt_t;
typedef int clockid_t;
typedef int suseconds_t;
typedef unsigned int useconds_t;

#ifndef __STRICT_ANSI__
#include <bits/signed.h>

typedef unsigned char u_char, u_int8_t;
typedef unsigned short u_short, ushort, u_int16_t;
typedef unsigned int u_int, uint, u_int32_t;
typedef unsigned long u_long, ulong;
typedef unsigned long long u_int64_t;
typedef char *caddr_t;
#endif

#endif
