/* Makes random system calls in the current folder, and prints their results and then the tree.
   No path is absolute or leads above that folder. No call has two faults, since POSIX does
   not say which one is named. The argument is the seed. */
#define _GNU_SOURCE
#include "random.h"
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <unistd.h>

#define SHOW(call) show(#call, (long)(call))
#define FIRST_FILE 4 /* after the standard streams and the top folder */

static int top;
static size_t top_length;

static long show(const char *call, long result) {
    printf("%s = %ld %s\n", call, result, result == -1 ? strerror(errno) : "");
    return result;
}

static int noted(int number) { return printf("%d ", number), number; }
static int file(void) { return noted(FIRST_FILE + below(6)); }
static int folder(void) { return below(3) ? AT_FDCWD : file(); }
static int maybe(int flag) { return noted(below(3) ? 0 : flag); }
static mode_t mode(void) { return 0700 | below(0100); }

/* `..` comes only after `real`, which is in the top folder alone and is never replaced. */
static const char *path(void) {
    static const char *const folders[] = {"a/", "b/", "c/", "./", "a//", "b/./"};
    static const char *const names[] = {"a", "b", "c", "d"};
    static const char *const endings[] = {"", "", "", "", "", "", "/", "//", "/."};
    static const char *const odd[] = {"", ".", "./", "real/../a", "real/..", "real/../b/"};
    char *text = joined(folders, COUNT(folders), below(2) * (1 + below(2)));
    strcat(text, PICK(names));
    strcat(text, PICK(endings));
    if (!below(12)) strcpy(text, PICK(odd));
    if (!below(100)) memset(text, 'n', 300), text[300] = 0;
    printf("\"%.20s\" ", text);
    return text;
}

static void show_status(long result, const struct stat *status) {
    if (result < 0) return;
    long size = S_ISDIR(status->st_mode) ? 0 : status->st_size;
    printf("mode %o, %d links, size %ld\n", status->st_mode, (int)status->st_nlink, size);
}

/* Nothing waits, even on a pipe. */
static int open_flags(void) {
    static const int extras[] = {
        O_CREAT, O_CREAT, O_EXCL, O_TRUNC, O_APPEND, O_NOFOLLOW, O_CLOEXEC};
    if (!below(3)) return noted(O_NONBLOCK | maybe(O_DIRECTORY) | maybe(O_NOFOLLOW));
    int flags = below(3) | O_NONBLOCK;
    for (int count = below(4); count; count--) flags |= PICK(extras);
    return noted(flags);
}

/* The current folder may be moved, but it is left before it is removed. */
static void visit(int entered) {
    char text[4096];
    if (entered < 0) return;
    if (getcwd(text, sizeof text)) printf("in %s\n", text + top_length);
    SHOW(mkdir(path(), mode()));
    SHOW(renameat(top, "a", top, "d"));
    if (getcwd(text, sizeof text)) printf("in %s\n", text + top_length);
    SHOW(access(path(), F_OK));
    fchdir(top);
}

static void call_on_paths(void) {
    struct stat status;
    char text[8] = "";
    struct timespec times[2] = {{5, UTIME_OMIT}, {below(1000), 7}};
    switch (below(18)) {
    case 0: SHOW(open(path(), open_flags(), mode())); break;
    case 1: SHOW(openat(folder(), path(), open_flags(), mode())); break;
    case 2: SHOW(mkdirat(folder(), path(), mode())); break;
    case 3: SHOW(mkdir(path(), mode())); break;
    case 4: SHOW(rmdir(path())); break;
    case 5: SHOW(unlink(path())); break;
    case 6: SHOW(unlinkat(folder(), path(), maybe(AT_REMOVEDIR))); break;
    case 7: SHOW(rename(path(), path())); break;
    case 8: SHOW(linkat(folder(), path(), AT_FDCWD, path(), maybe(AT_SYMLINK_FOLLOW))); break;
    case 9: SHOW(symlinkat(path(), folder(), path())); break;
    case 10: SHOW(readlink(path(), text, 1 + below(7))), puts(text); break;
    case 11:
        show_status(SHOW(fstatat(folder(), path(), &status, maybe(AT_SYMLINK_NOFOLLOW))), &status);
        break;
    case 12: SHOW(chmod(path(), mode())), SHOW(lchown(path(), -1, -1)); break;
    case 13: SHOW(access(path(), below(9))), SHOW(umask(below(0100))); break;
    case 14: SHOW(utimensat(folder(), path(), times, maybe(AT_SYMLINK_NOFOLLOW))); break;
    case 15: SHOW(below(4) ? truncate(path(), below(9)) : mkfifo(path(), mode())); break;
    case 16: visit(SHOW(chdir(path()))); break;
    default: show_status(SHOW(lstat(path(), &status)), &status);
    }
}

/* Positions in a folder mean nothing outside one run. */
static int plain_file(void) {
    struct stat status;
    int chosen = file();
    return fstat(chosen, &status) == 0 && S_ISDIR(status.st_mode) ? 99 : chosen;
}

static void call_on_files(void) {
    struct stat status;
    char text[8] = "";
    int ends[2], locks[] = {LOCK_SH, LOCK_EX, LOCK_UN};
    struct iovec pieces[] = {{"wri", 3}, {"", 0}, {"tev", 3}};
    struct pollfd polled = {file(), POLLIN | POLLOUT};
    struct flock lock = {.l_type = 1 + below(3), .l_len = below(3)};
    switch (below(18)) {
    case 0: SHOW(read(file(), text, below(8))), printf("%.7s\n", text); break;
    case 1: SHOW(write(file(), "written", below(8))); break;
    case 2: SHOW(pread(file(), text, 1 + below(7), below(9) - 1)), printf("%.7s\n", text); break;
    case 3: SHOW(pwrite(file(), "pwrite", 1 + below(6), below(9) - 1)); break;
    case 4: SHOW(lseek(plain_file(), below(9) - 3, below(3))); break;
    case 5: SHOW(ftruncate(file(), below(9) - 1)), SHOW(writev(file(), pieces, 3)); break;
    case 6: SHOW(dup2(file(), file())); break;
    case 7: SHOW(dup3(file(), file(), maybe(O_CLOEXEC))); break;
    case 8: SHOW(fcntl(file(), below(2) ? F_DUPFD : F_DUPFD_CLOEXEC, below(9) - 1)); break;
    case 9: SHOW(fcntl(file(), F_GETFD)), SHOW(fcntl(file(), F_SETFD, below(2))); break;
    case 10: SHOW(fcntl(file(), F_GETFL) & (O_ACCMODE | O_APPEND | O_NONBLOCK)); break;
    case 11: SHOW(fcntl(file(), F_SETFL, O_NONBLOCK | maybe(O_APPEND))); break;
    case 12: SHOW(pipe2(ends, O_NONBLOCK | maybe(O_CLOEXEC))); break;
    case 13: SHOW(poll(&polled, 1, 0)), SHOW(polled.revents); break;
    case 14: show_status(SHOW(fstat(file(), &status)), &status); break;
    case 15:
        SHOW(fcntl(file(), F_SETLK, &lock)), SHOW(flock(file(), LOCK_NB | PICK(locks)));
        break;
    case 16:
        SHOW(mmap(0, 9, PROT_READ, MAP_PRIVATE, file(), 0) == MAP_FAILED ? -1 : 0);
        break;
    default: SHOW(close(file())), SHOW(close(file()));
    }
}

static volatile int caught[NSIG];

static void catch(int number) { caught[number]++; }

static void call_on_signals(void) {
    static const int signals[] = {SIGWINCH, SIGURG, SIGCHLD};
    static const int ways[] = {SIG_BLOCK, SIG_UNBLOCK, SIG_SETMASK, 3};
    int number = noted(PICK(signals));
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, number);
    struct sigaction action = {.sa_flags = maybe(SA_RESETHAND)};
    action.sa_handler = below(2) ? catch : below(2) ? SIG_DFL : SIG_IGN;
    struct itimerval timer = {{0, below(3) ? 0 : 1000000}, {below(2) * 1000, 0}}, old;
    switch (below(6)) {
    case 0: SHOW(sigaction(below(9) ? number : SIGKILL, &action, 0)); break;
    case 1: SHOW(sigprocmask(PICK(ways), &set, 0)); break;
    case 2: SHOW(sigpending(&set)), SHOW(sigismember(&set, number)); break;
    case 3: SHOW(setitimer(below(4), &timer, &old) ? -1 : old.it_value.tv_sec > 900); break;
    default: SHOW(kill(getpid(), below(9) ? number : 99));
    }
    SHOW(caught[number]);
}

static void show_tree(const char *name) {
    struct stat status;
    struct dirent **entries;
    printf("%s: ", name);
    show_status(lstat(name, &status), &status);
    int count = S_ISDIR(status.st_mode) ? scandir(name, &entries, 0, alphasort) : 0;
    for (int index = 0; index < count; index++) {
        char inner[4096];
        snprintf(inner, sizeof inner, "%s/%s", name, entries[index]->d_name);
        if (entries[index]->d_name[0] != '.') show_tree(inner);
    }
}

int main(int argc, char **argv) {
    char text[4096];
    state = argc > 1 ? atoi(argv[1]) : 0;
    for (int inherited = 3; inherited < 200; inherited++) close(inherited);
    top = open(".", O_RDONLY);
    top_length = strlen(getcwd(text, sizeof text));
    mkdir("real", 0777);
    signal(SIGPIPE, SIG_IGN);
    for (int round = 0; round < 600; round++) {
        unsigned kind = below(10);
        (kind < 5 ? call_on_paths : kind < 9 ? call_on_files : call_on_signals)();
    }
    show_tree(".");
}
