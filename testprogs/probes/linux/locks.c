/* Tries for both kinds of lock on a file, and keeps them until its input ends. */
#include <stdio.h>
#include <sys/file.h>

int main(void) {
    int file = open("locked", O_RDWR | O_CREAT, 0600);
    struct flock range = {.l_type = F_WRLCK, .l_start = 2}, rival = {.l_type = F_RDLCK};
    printf("%d %d ", flock(file, LOCK_EX | LOCK_NB), fcntl(file, F_SETLK, &range));
    fcntl(file, F_GETLK, &rival);
    printf(rival.l_type == F_UNLCK ? "free\n" : "held from %ld\n", rival.l_start);
    fflush(stdout);
    getchar();
}
