/* Users, entropy, addresses, dates, waiting for files, and BSD's messages. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <err.h>
#include <errno.h>
#include <grp.h>
#include <poll.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/select.h>
#include <time.h>
#include <unistd.h>

int main(void) {
    struct passwd user, *found;
    char text[INET6_ADDRSTRLEN], first[16], second[16];
    printf("%s %d ", getpwuid(0)->pw_name, getpwnam("root")->pw_uid);
    printf("%d %d %d\n", getgrgid(0)->gr_gid == 0, !getpwnam("no:such"),
           getpwuid_r(0, &user, text, 4, &found) == ERANGE);

    getentropy(first, sizeof first), getentropy(second, sizeof second);
    printf("%d %d\n", memcmp(first, second, sizeof first) != 0, arc4random_uniform(3) < 3);

    inet_pton(AF_INET6, "2001:0DB8:0:0:1:0:0:1", first);
    printf("%s %x\n", inet_ntop(AF_INET6, first, text, sizeof text), ntohl(inet_addr("127.1")));

    struct tm time = {0};
    const char *rest = strptime("29 feb 2024 11:05 PM!", "%d %b %Y %I:%M %p", &time);
    printf("%d %d %d %s\n", time.tm_wday, time.tm_yday, time.tm_hour, rest);

    int ends[2];
    pipe(ends);
    struct pollfd reader = {ends[0], POLLIN};
    printf("%d ", poll(&reader, 1, 1));
    write(ends[1], "x", 1);
    fd_set readers;
    FD_ZERO(&readers);
    FD_SET(ends[0], &readers);
    printf("%d ", select(ends[0] + 1, &readers, 0, 0, 0));
    close(ends[1]), poll(&reader, 1, -1);
    printf("%x\n", reader.revents);

    char messages[200] = "";
    stderr = fmemopen(messages, sizeof messages, "w");
    errno = EPERM;
    warn("step %d", 1);
    fflush(stderr);
    fputs(strchr(messages, ':'), stdout);
    errx(3, "the end");
}

/* expect
exit: 3
output:
root 0 1 1 1
1 1
2001:db8::1:0:0:1 7f000001
4 59 23 !
0 1 11
: step 1: Operation not permitted
*/
