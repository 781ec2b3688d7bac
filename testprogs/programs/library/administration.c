/* Walking a tree, numeric addresses, the log, and what a process can ask about itself. */
#define _GNU_SOURCE
#include <ftw.h>
#include <netdb.h>
#include <stdio.h>
#include <sys/resource.h>
#include <syslog.h>
#include <unistd.h>

static int files;

static int count(const char *path, const struct stat *status, int kind) {
    files++;
    return 0;
}

static int show(const char *path, const struct stat *status, int kind, struct FTW *place) {
    printf("%d %s %d, ", place->level, path + place->base, kind);
    return 0;
}

int main(void) {
    mkdir("top", 0777), mkdir("top/inner", 0777), symlink("..", "top/inner/loop");
    ftw("top", count, 1);
    printf("%d\n", nftw("top/", show, 1, FTW_PHYS | FTW_DEPTH));
    printf("%d %d\n", files, ftw("missing", count, 1));

    struct addrinfo hints = {AI_NUMERICHOST, AF_UNSPEC, SOCK_DGRAM}, *found;
    getaddrinfo("::1", "69", &hints, &found);
    struct sockaddr_in6 *address = (struct sockaddr_in6 *)found->ai_addr;
    printf("%d %d %d\n", found->ai_family, found->ai_protocol, ntohs(address->sin6_port));
    freeaddrinfo(found);
    puts(gai_strerror(getaddrinfo("no number", 0, &hints, &found)));

    char text[8];
    printf("%zu %s %ld ", confstr(_CS_PATH, text, 5), text, pathconf(".", _PC_PATH_MAX));
    printf("%d\n", getpgrp() > 0 && getpriority(PRIO_PROCESS, 0) < 20);

    setlogmask(LOG_UPTO(LOG_ERR));
    printf("%d\n", setlogmask(0));
}

/* expect
output:
2 loop 4, 1 inner 5, 0 top 5, 0
2 -1
10 17 69
Name or service not known
14 /bin 4096 1
15
*/
