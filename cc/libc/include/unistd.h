/* The POSIX calls on files and processes. */
#ifndef _UNISTD_H
#define _UNISTD_H

#include <bits/seek.h>
#include <bits/signed.h>
#include <features.h>
#include <sys/types.h>

#define STDIN_FILENO 0
#define STDOUT_FILENO 1
#define STDERR_FILENO 2

#define F_OK 0
#define X_OK 1
#define W_OK 2
#define R_OK 4

#define _SC_ARG_MAX 0
#define _SC_CLK_TCK 2
#define _SC_OPEN_MAX 4
#define _SC_PAGESIZE 30
#define _SC_PAGE_SIZE _SC_PAGESIZE
#define _SC_GETGR_R_SIZE_MAX 69
#define _SC_GETPW_R_SIZE_MAX 70
#define _SC_LOGIN_NAME_MAX 71
#define _SC_NPROCESSORS_CONF 83
#define _SC_NPROCESSORS_ONLN 84
#define _PC_NAME_MAX 3
#define _PC_PATH_MAX 4
#define _PC_PIPE_BUF 5
#define _CS_PATH 0

ssize_t read(int, void *, size_t);
ssize_t write(int, const void *, size_t);
ssize_t pread(int, void *, size_t, off_t);
ssize_t pwrite(int, const void *, size_t, off_t);
off_t lseek(int, off_t, int);
int close(int);
int dup(int);
int dup2(int, int);
int pipe(int[2]);
int fsync(int);
int fdatasync(int);
int ftruncate(int, off_t);
int fchown(int, uid_t, gid_t);
int isatty(int);
char *ttyname(int);
void sync(void);

int access(const char *, int);
int chown(const char *, uid_t, gid_t);
int link(const char *, const char *);
int symlink(const char *, const char *);
ssize_t readlink(const char *__restrict, char *__restrict, size_t);
int unlink(const char *);
int rmdir(const char *);
int chdir(const char *);
int chroot(const char *);
int fchdir(int);
char *getcwd(char *, size_t);
int lchown(const char *, uid_t, gid_t);
int truncate(const char *, off_t);

int faccessat(int, const char *, int, int);
int fchownat(int, const char *, uid_t, gid_t, int);
int linkat(int, const char *, int, const char *, int);
int symlinkat(const char *, int, const char *);
ssize_t readlinkat(int, const char *__restrict, char *__restrict, size_t);
int unlinkat(int, const char *, int);

pid_t getpid(void);
pid_t getppid(void);
uid_t getuid(void);
uid_t geteuid(void);
gid_t getgid(void);
gid_t getegid(void);
int setuid(uid_t);
int setgid(gid_t);
int getgroups(int, gid_t[]);
char *getlogin(void);
pid_t getpgrp(void);
int setpgid(pid_t, pid_t);
pid_t setsid(void);
pid_t fork(void);
int daemon(int, int);
int execve(const char *, char *const[], char *const[]);
int execv(const char *, char *const[]);
int execvp(const char *, char *const[]);
int execl(const char *, const char *, ...);
int execlp(const char *, const char *, ...);
__NORETURN void _exit(int);
unsigned alarm(unsigned);
int pause(void);
unsigned sleep(unsigned);
int usleep(useconds_t);
long sysconf(int);
long pathconf(const char *, int);
size_t confstr(int, char *, size_t);
int getpagesize(void);
int gethostname(char *, size_t);
int sethostname(const char *, size_t);
int getentropy(void *, size_t);
void *sbrk(intptr_t);

extern char **environ;
extern char *optarg;
extern int optind, opterr, optopt;

int getopt(int, char *const[], const char *);

#ifdef __USE_GNU
int dup3(int, int, int);
int pipe2(int[2], int);
#endif

#endif
